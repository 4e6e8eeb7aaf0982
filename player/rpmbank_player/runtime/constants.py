"""Write `ramp`'s constants into the C header, so that each is set in one place: `make runtime`."""

import re
from typing import Any

from rpmbank import limits
from rpmbank.bank import cycles, features, storage, supply
from rpmbank_player.engines import base, ramp
from rpmbank_player.engines.parts import pedal
from rpmbank_player.engines.ramp import choice, pieces, steering, tone
from rpmbank_player.runtime import packing, sources

_BLOCK = re.compile(r"(?s)(/\* Written by `make runtime`[^\n]*\n).*?(/\* End of what is written)")
# Of two constants of one name, the later module's is meant.
_HOMES = (
    limits, cycles, features, storage, supply, base, pedal, ramp, pieces, tone, choice, steering,
    packing,
)  # fmt: skip


def with_constants(header: str) -> str:
    """The header, defining those constants that it uses. A pair's names end in _0 and _1."""
    code, values = _BLOCK.sub(r"\1\2", header), dict[str, Any]()
    for home in _HOMES:
        for name, value in vars(home).items():
            if isinstance(value, tuple):
                values |= {f"{name}_{index}": part for index, part in enumerate(value)}
            else:
                values[name] = value
    used = set(re.findall(r"RPMBANK_(\w+)", code)) - set(re.findall(r"#define RPMBANK_(\w+)", code))
    lines = (
        f"#define RPMBANK_{name} {value if isinstance(value, int) else f'{round(value, 6)}f'}\n"
        for name, value in values.items()
        if name in used
    )
    return _BLOCK.sub(lambda block: block[1] + "".join(lines) + block[2], header)


if __name__ == "__main__":
    path = sources() / "rpmbank.h"
    path.write_text(with_constants(path.read_text("utf-8")), "utf-8", newline="\n")
