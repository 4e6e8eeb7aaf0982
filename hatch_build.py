"""Builds the player's C core as the package is installed, with `ziglang` for a compiler."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CoreBuilder(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        player = Path(self.root) / "player"
        folder = player / "rpmbank_player" / "runtime"
        building = runpy.run_path(str(folder / "building.py"))
        library = building["build_library"](player / "runtime", folder)
        if version != "editable":  # An editable install finds it in the checkout.
            build_data["force_include"][str(library)] = f"rpmbank_player/runtime/{library.name}"
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
