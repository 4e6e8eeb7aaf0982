"""See what a bank covers, and play it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QLabel, QSlider, QWidget

from rpmbank.bank.coverage import ranges_text
from rpmbank.bank.model import Bank
from rpmbank.bank.tree import Group
from rpmbank.media.sound import Sound
from rpmbank.progress import Progress
from rpmbank.synthetic.sample import sample_folder
from rpmbank.trace import Trace
from rpmbank_annotate.model.steps import Step
from rpmbank_annotate.window import dialogs, look
from rpmbank_annotate.window.coverage_plot import CoveragePlot
from rpmbank_annotate.window.speaker import Speaker
from rpmbank_annotate.window.workspace import Workspace
from rpmbank_player.engines import ENGINES, USES
from rpmbank_player.live.playback import BLOCK_FRAMES
from rpmbank_player.live.player import Player

HOLD_S = 5.0  # of the slider's RPM, in a rendered file
OTHER_SCRIPT = "other"


class Audition(QWidget):
    wanted = Signal(object)  # the entry of the take that a group is from

    def __init__(self, workspace: Workspace, speaker: Speaker) -> None:
        super().__init__()
        self._workspace, self._speaker = workspace, speaker
        self._bank: Bank | None = None
        self.runner = workspace.new_runner()
        self.coverage = CoveragePlot()
        self.rpm = QSlider(Qt.Orientation.Horizontal, focusPolicy=Qt.FocusPolicy.NoFocus)
        self.rpm.setSingleStep(20)
        self.rpm.setPageStep(500)
        self.load = look.chooser({}, lambda _: self._steer(), "The load to play at")
        self._value = QLabel(alignment=Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._value.setMinimumWidth(self.fontMetrics().horizontalAdvance("00,000 rpm "))
        self.engine = look.chooser(
            {name: name for name in ENGINES}, self._switch, "The engine that makes the sound"
        )
        scripts = sorted((sample_folder() / "scripts").glob("*.csv"))
        self.script = look.chooser(
            {
                "RPM slider": None,
                **{f"script: {path.stem}": str(path) for path in scripts},
                "script or log…": OTHER_SCRIPT,
            },
            self._choose_script,
            "What drives the engine",
        )
        look.narrow(self.script)
        self.use = look.small_print("")
        self.play = look.button("Play bank", self._toggle, "Play the bank live")
        self.play.setMinimumWidth(self.play.sizeHint().width())
        look.column(
            self,
            self.coverage,
            look.row(self.rpm, self._value, self.load, wide=self.rpm),
            look.row(self.play, self.engine, self.script, wide=self.script),
            self.use,
        )

        self.coverage.chosen.connect(self._hear)
        self.rpm.valueChanged.connect(self._slid)
        workspace.changed.connect(self._show)
        speaker.changed.connect(self._show)
        speaker.ticked.connect(self._follow_script)
        self.hide()

    def controls(self) -> Trace | Path:
        """What the engine is to play: the script, or the slider's RPM held for a while."""
        if script := self.script.currentData():
            return Path(script)
        load = self._chosen_load()
        held = np.ones(2)
        return Trace(
            np.array([0, HOLD_S]),
            self.rpm.value() * held,
            load=None if load is None else load * held,
        )

    def _show(self) -> None:
        bank = self._workspace.bank
        if bank is not self._bank:
            self._take(bank)
        self.setVisible(bank is not None)
        self.use.setText(f"{self.engine.currentData()}: {USES[self.engine.currentData()]}")
        project, entry = self._workspace.project, self._workspace.entry
        if bank and project and entry in project.entries:
            self.coverage.point_out(project.names()[project.entries.index(entry)])
        self.play.setText("Stop" if self._speaker.player else "Play bank")

    def _take(self, bank: Bank | None) -> None:
        self._bank = bank
        self.runner.cancel()
        if self._speaker.player:
            self._speaker.stop()
        if bank is None:
            return
        self.coverage.draw(bank)
        self.rpm.blockSignals(True)
        self.rpm.setRange(round(bank.rpm_min), round(bank.rpm_max))
        self._set_slider(self.rpm.value())
        self.load.clear()
        for load in bank.trees:
            self.load.addItem(f"load {load:g}", load)
        self.load.setVisible(len(bank.trees) > 1)

    def _set_slider(self, rpm: float) -> None:
        self.rpm.blockSignals(True)
        self.rpm.setValue(round(rpm))
        self.rpm.blockSignals(False)
        self._value.setText(f"{round(rpm, -1):,.0f} rpm")

    def _slid(self, rpm: int) -> None:
        self._set_slider(rpm)
        self.script.setCurrentIndex(0)
        if self._speaker.player:
            self._steer()
        elif self.runner.step is None and not self._speaker.no_card:
            self._start()

    def _steer(self) -> None:
        if player := self._speaker.player:
            with self._workspace.reporting():
                if script := self.script.currentData():
                    player.play(script)
                else:
                    player.set(self.rpm.value(), load=self._chosen_load())

    def _chosen_load(self) -> float | None:
        return self.load.currentData() if self.load.count() > 1 else None

    def _follow_script(self) -> None:
        if (player := self._speaker.player) and self.script.currentData():
            status = player.status
            if status.script_s is None:
                self._speaker.stop()
            else:
                self._set_slider(status.rpm)

    def _toggle(self) -> None:
        if self._speaker.player:
            self._speaker.stop()
        else:
            self._start()

    def _start(self) -> None:
        bank, engine = self._bank, self.engine.currentData()

        def keep(player: Player) -> None:
            player.set(self.rpm.value())
            self._speaker.play_bank(player)
            self._steer()

        if bank is not None:
            self._in_worker(
                engine, lambda p: Player(bank, engine, block_frames=BLOCK_FRAMES, progress=p), keep
            )

    def _switch(self, engine: str) -> None:
        bank, player = self._bank, self._speaker.player
        if bank is not None and player is not None:
            self._in_worker(engine, lambda p: player.switch(bank, engine, progress=p), id)
        elif self.runner.step is not None:
            self._start()
        self._workspace.changed.emit()

    def _choose_script(self, script: str | None) -> None:
        if script == OTHER_SCRIPT:
            path = dialogs.file_to_open(self, "Play a script or a log", self._workspace.stem.parent)
            if path is not None:
                self.script.insertItem(1, f"script: {path.stem}", str(path))
            self.script.setCurrentIndex(0 if path is None else 1)
        if self._speaker.player:
            self._steer()
        elif self.script.currentData():
            self._start()

    def _hear(self, group: Group) -> None:
        bank = self._bank
        assert bank is not None
        start_s = float(bank.cycles["time_s"][group.start])
        end_s = start_s + float(bank.cycle_s[group.start : group.stop].sum())
        rpm = ranges_text([(group.rpm_min, group.rpm_max)])
        workspace, name = self._workspace, bank.takes[group.take]
        if (project := workspace.project) and name in project.names():
            if (entry := project.entries[project.names().index(name)]) is not workspace.entry:
                self.wanted.emit(entry)
            workspace.select(start_s, end_s)  # Ready to be excluded, if it sounds wrong.
        workspace.say(f"{group.state.title()}, {rpm}: {name}, {start_s:.1f} to {end_s:.1f} s.")
        self._speaker.play_group(Sound(bank.samples_of(group), bank.sound.rate_hz))

    def _in_worker(
        self, engine: str, work: Callable[[Progress], Any], keep: Callable[[Any], Any]
    ) -> None:
        def announced(progress: Progress) -> Any:
            progress(f"starting the {engine} engine", 0.0)
            return work(progress)

        self.runner.queue(Step(engine, announced, keep))
