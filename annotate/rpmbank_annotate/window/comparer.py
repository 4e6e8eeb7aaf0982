"""Switch between a take's recording and its resynthesis, which follows edits while it is on."""

from collections.abc import Callable

from qtpy.QtCore import QObject

from rpmbank.bank.model import Bank
from rpmbank.media.sound import Sound
from rpmbank_annotate.model.resynthesis import resynthesis
from rpmbank_annotate.model.steps import Step
from rpmbank_annotate.window.banker import Banker
from rpmbank_annotate.window.speaker import Speaker
from rpmbank_annotate.window.workspace import Workspace


class Comparer(QObject):
    def __init__(
        self, workspace: Workspace, speaker: Speaker, banker: Banker, engine: Callable[[], str]
    ) -> None:
        super().__init__(workspace)
        self._workspace, self._speaker, self._engine = workspace, speaker, engine
        self._banker = banker
        self.is_on = False
        self.runner = workspace.new_runner()
        self._made: tuple[object, Sound] | None = None
        workspace.opened.connect(self._forget)
        workspace.changed.connect(self.refresh)
        self.runner.stopped.connect(self._stopped)

    def toggle(self) -> None:
        workspace, session = self._workspace, self._workspace.session
        if self.is_on or not (session and session.track.latest):
            if not self.is_on:
                workspace.say("Read the recording first: its resynthesis follows the trace.")
            self.is_on = False
            self.runner.cancel()
            self._speaker.swap(None)
            workspace.changed.emit()
        else:
            self._banker.build(self._turn_on)

    def refresh(self) -> None:
        session, bank, engine = self._workspace.session, self._workspace.bank, self._engine()
        track, sound = (session.track.latest, session.sound.latest) if session else (None, None)
        if not (self.is_on and bank and track and sound):
            return
        key = self._key()
        if self._made and self._made[0] == key:
            self._speaker.swap(self._made[1])
            return

        def keep(made: Sound) -> None:
            self._made = key, made
            self._speaker.swap(made)

        self.runner.run(Step(key, lambda p: resynthesis(bank, engine, track.trace, sound, p), keep))

    def _turn_on(self, _: Bank) -> None:
        self.is_on = True
        self._workspace.changed.emit()

    def _stopped(self) -> None:
        """If it failed or was cancelled, the switch goes back."""
        if self.is_on and not (self._made and self._made[0] == self._key()):
            self.toggle()

    def _key(self) -> object:
        session = self._workspace.session
        return self._workspace.bank, self._engine(), session and session.track.latest

    def _forget(self) -> None:
        self.is_on, self._made = False, None
        self.runner.cancel()
        self._speaker.swap(None)
