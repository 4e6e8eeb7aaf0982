"""Build the WebAssembly player with the pinned `ziglang`, which gives the same bytes anywhere."""

import subprocess
import sys
from pathlib import Path

from rpmbank.cache import package_folder
from rpmbank_player.runtime import sources

_EXPORTS = ("rpmbank_open", "rpmbank_describe", "rpmbank_start", "rpmbank_render")
_FLAGS = (
    "-target wasm32-freestanding -mcpu=mvp+simd128+bulk_memory+nontrapping_fptoint+sign_ext "
    "-std=c99 -O3 -s -Wall -Wextra -Werror -Wl,--no-entry -Wl,-z,stack-size=32768"
)


def build_wasm(output: Path) -> None:
    """With libc's headers alone: zig's own library has the few functions that are called."""
    headers = package_folder("ziglang") / "lib" / "libc" / "include"
    flags = [*_FLAGS.split(), *(f"-Wl,--export={name}" for name in _EXPORTS)]
    flags += [f"-isystem{headers / part}" for part in ("wasm-wasi-musl", "generic-musl")]
    command = [
        sys.executable,
        "-m",
        "ziglang",
        "cc",
        *flags,
        "wasm.c",
        "-o",
        str(output.absolute()),
    ]
    subprocess.run(command, cwd=sources() / "web", check=True)


if __name__ == "__main__":
    build_wasm(Path(sys.argv[1]))
