"""Open a neural network's ONNX file, to be run on this machine's processor."""

import os
from pathlib import Path
from typing import Any


def open_network(path: Path | str, *, threads: int = 1) -> Any:
    # onnxruntime reports its use to its maker, unless it is told otherwise before it loads.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level = 3
    options.intra_op_num_threads = threads
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
