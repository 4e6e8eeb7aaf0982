"""`python -m benchmarks [--long]` runs every topic of docs/benchmarks.md, each in a process."""

import subprocess
import sys

from benchmarks.common import REAL, ROOT

TOPICS = (
    "tracking", "playback", "hybrid", "stretch", "dial", "dial_detectors", "dial_speed",
    "calibration", "screens", "media", "building", "dataset", "exports", "runtime", "live",
    "annotate", "interrupts", "scoreboard", "judge", "pulls", "screens_by_sound",
)  # fmt: skip

if not REAL.is_dir():
    sys.exit(f"The benchmarks need the real recordings in {REAL}. See docs/benchmarks.md.")
commands = ([sys.executable, "-m", f"benchmarks.{topic}", *sys.argv[1:]] for topic in TOPICS)
sys.exit(max(subprocess.run(command, cwd=ROOT).returncode != 0 for command in commands))
