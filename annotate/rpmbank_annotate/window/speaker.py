"""What is being heard: the recording with its picture, a group, or the bank. One at a time."""

import time

from qtpy.QtCore import QObject, Qt, QTimer, Signal

from rpmbank.media.sound import Sound
from rpmbank_annotate.window.workspace import Workspace
from rpmbank_player.live.device import SoundCardError
from rpmbank_player.live.playback import Playback, play_sound
from rpmbank_player.live.player import Player

TICK_MS = 15


class Speaker(QObject):
    changed = Signal()  # something started or stopped
    ticked = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.player: Player | None = None
        self.no_card = False
        self.stand_in: Sound | None = None  # heard in place of the recording
        self._playback: Playback | None = None
        self._zero_s: float | None = None  # on the monotonic clock, while the picture runs
        self._shown_s = self._end_s = 0.0
        self._timer = QTimer(self, interval=TICK_MS, timeout=self._tick)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        workspace.opened.connect(self.stop)

    @property
    def playing_recording(self) -> bool:
        return self._zero_s is not None

    def toggle_recording(self) -> None:
        """Play from the cursor to the end, or through the selection if the cursor is in it."""
        workspace, session = self._workspace, self._workspace.session
        if self._timer.isActive() or session is None:
            self.stop()
            return
        start_s, self._end_s = 0.0, session.recording.duration_s
        selection = workspace.selection
        if selection and selection[0] <= workspace.time_s <= selection[1]:
            start_s, self._end_s = selection
        self._play_from(start_s if workspace.time_s >= self._end_s else workspace.time_s)

    def swap(self, stand_in: Sound | None) -> None:
        """Go on from the same moment with this sound, or with the recording's own."""
        if stand_in is not self.stand_in:
            self.stand_in = stand_in
            if self.playing_recording:
                self._play_from(self._workspace.time_s)
            self.changed.emit()

    def play_group(self, sound: Sound) -> None:
        self.stop()
        try:
            self._playback = play_sound(sound)
        except SoundCardError as error:
            self._offer_file(error)
        else:
            self._started()

    def play_bank(self, player: Player) -> None:
        self.stop()
        try:
            self.player = player.start()
        except SoundCardError as error:
            self._offer_file(error)
        else:
            self.no_card = False
            self._started()

    def stop(self) -> None:
        self._timer.stop()
        playback, player = self._playback, self.player
        self._playback = self.player = self._zero_s = None
        with self._workspace.reporting():
            if playback is not None:
                playback.stop()
            if player is not None:
                player.close()
        self.changed.emit()

    def _play_from(self, start_s: float) -> None:
        self.stop()
        session = self._workspace.session
        if sound := self.stand_in or (session and session.sound.latest):
            try:
                self._playback = play_sound(sound, start_s=start_s)
            except SoundCardError as error:
                self._workspace.say(f"{error.cause} The picture plays without sound.", "warning")
        self._zero_s, self._shown_s = time.monotonic() - start_s, self._workspace.time_s
        self._started()

    def _started(self) -> None:
        self._timer.start()
        self.changed.emit()

    def _tick(self) -> None:
        if self._zero_s is not None:
            self._move_picture(self._zero_s)
        elif self._playback is not None and not self._playback.playing:
            self.stop()
        elif self.player is not None:
            try:
                self.player.wait(0)
            except Exception as error:  # The device has gone, or the engine failed in its callback.
                self.stop()
                self._workspace.complain(error)
        self.ticked.emit()

    def _move_picture(self, zero_s: float) -> None:
        workspace = self._workspace
        if workspace.time_s != self._shown_s:  # The user has moved the cursor: go on from there.
            if workspace.session is not None and workspace.time_s >= self._end_s:
                self._end_s = workspace.session.recording.duration_s
            self._play_from(workspace.time_s)
            return
        now_s = time.monotonic() - zero_s
        if self._playback is not None and self._playback.playing:
            now_s = self._playback.position_s  # The sound card's clock leads.
            self._zero_s = time.monotonic() - now_s
        workspace.seek(min(now_s, self._end_s))
        self._shown_s = workspace.time_s
        if now_s >= self._end_s:
            self.stop()

    def _offer_file(self, error: SoundCardError) -> None:
        self.no_card = True
        message = f"{error.cause} Press Render to write the sound to a file instead."
        self._workspace.say(message, "warning")
        self.changed.emit()
