"""Build the core with `ziglang`: as a library for Python, and as WebAssembly.

The install runs this file before any dependency is there, so it uses the standard library alone.
The core needs no C library. That keeps a build quick, and its results the same on every machine.
"""

import hashlib
import os
import platform
import re
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path

_FLAGS = "-std=c99 -O3 -s -ffreestanding -fno-math-errno -ffp-contract=off -Wall -Wextra -Werror"
_LIBRARY_FLAGS = "-mcpu=baseline -shared -fvisibility=hidden -fno-stack-protector"
_WASM_FLAGS = (
    "-target wasm32-freestanding -mcpu=mvp+simd128+bulk_memory+nontrapping_fptoint+sign_ext "
    "-Wl,--no-entry -Wl,-z,stack-size=32768"
)
_WASM_EXPORTS = "open describe bank_size voice_size start_in control_name set render"
# For each platform: zig's name for it, a library's suffix, and further flags.
_SYSTEMS = {
    "win32": ("windows-gnu", ".dll", "-nostdlib -rtlib=compiler-rt"),
    "darwin": ("macos.11.0", ".dylib", "-fPIC"),
    "linux": ("linux-none", ".so", "-nostdlib -fPIC"),
}


def joined_header(sources: Path) -> str:
    """`rpmbank.h` as users get it, with each of the core's files in place of its `#include`."""
    return re.sub(
        r'(?m)^#include "(core/.+)"\n',
        lambda line: "\n" + (sources / line[1]).read_text("utf-8"),
        (sources / "rpmbank.h").read_text("utf-8"),
    )


def library_name(sources: Path) -> str:
    """The name holds a digest of the source, so a library that is out of date is never loaded."""
    texts = [file.read_text("utf-8") for file in sorted((sources / "python").glob("*.c"))]
    digest = hashlib.sha256("".join([joined_header(sources), *texts, _FLAGS]).encode()).hexdigest()
    return f"core-{digest[:12]}{_SYSTEMS.get(sys.platform, _SYSTEMS['linux'])[1]}"


def build_library(sources: Path, folder: Path, *, system: str = sys.platform) -> Path:
    """Build it for this Python's processor, and remove older ones from the folder."""
    name, _, own_flags = _SYSTEMS.get(system, _SYSTEMS["linux"])
    machine = sysconfig.get_platform() if sys.platform == "win32" else platform.machine()
    processor = "aarch64" if machine.lower().endswith(("arm64", "aarch64")) else "x86_64"
    flags = f"-target {processor}-{name} {_LIBRARY_FLAGS} {own_flags}"
    library = folder / library_name(sources)
    _compile(sources / "python" / "library.c", library, flags)
    for older in set(folder.glob("core-*")) - {library}:
        older.unlink(missing_ok=True)
    return library


def build_wasm(sources: Path, output: Path) -> None:
    exports = (f"-Wl,--export=rpmbank_{name}" for name in _WASM_EXPORTS.split())
    _compile(sources / "web" / "wasm.c", output, " ".join([_WASM_FLAGS, *exports]))


def can_build() -> bool:
    return find_spec("ziglang") is not None


def _compile(source: Path, output: Path, flags: str) -> None:
    """The output appears whole or not at all, and nothing is left in the user's cache."""
    with tempfile.TemporaryDirectory(dir=output.parent) as scratch:
        draft = Path(scratch).absolute() / output.name
        caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(draft.parent))
        command = [sys.executable, "-m", "ziglang", "cc", *_FLAGS.split(), *flags.split()]
        command += [source.name, "-o", str(draft)]
        subprocess.run(command, cwd=source.parent, env=os.environ | caches, check=True)
        draft.replace(output)


if __name__ == "__main__":
    build_wasm(Path(__file__).parents[2] / "runtime", Path(sys.argv[1]))
