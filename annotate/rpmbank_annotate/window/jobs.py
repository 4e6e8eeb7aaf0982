"""Long work, off the window's thread."""

from collections.abc import Callable
from typing import Any

from napari.qt.threading import FunctionWorker
from qtpy.QtCore import QObject, Signal

from rpmbank.errors import collected_warnings
from rpmbank.findings import Finding
from rpmbank_annotate.model.steps import Act, Step, poster

REPORT_EVERY = 0.005  # of a stage; more reports than the bar has pixels only clog the event queue


class _Cancelled(Exception):
    pass


class Runner(QObject):
    """Runs one `Step` at a time.

    A step's `keep` and all the signals are called on the window's thread.
    """

    progressed = Signal(str, float)
    warned = Signal(list)  # all that a step warned of, which may be nothing
    _sent = Signal(object)
    posted = Signal()  # a part of a result was kept
    failed = Signal(object)
    done = Signal()  # a step was kept
    stopped = Signal()  # for whatever reason, nothing is running any more

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._worker: Any = None
        self._running: Step | None = None
        self._waiting: list[Step] = []
        self._sent.connect(self._act)

    @property
    def step(self) -> Step | None:
        """The step whose result will come last."""
        return self._waiting[-1] if self._waiting else self._running

    @property
    def idle(self) -> bool:
        return self._worker is None

    def run(self, step: Step) -> None:
        """Cancel what is running in favour of `step`, unless it is the same work."""
        if self.step is None or self.step.key != step.key:
            self.cancel()
            self.queue(step)

    def queue(self, step: Step) -> None:
        """Run it next, in place of any that wait."""
        self._waiting = []
        self.line_up(step)

    def line_up(self, step: Step) -> None:
        """Run it after all that wait."""
        self._waiting.append(step)
        if self._worker is None:
            self._start()

    def cancel(self) -> None:
        self._running, self._waiting = None, []
        if self._worker is not None:
            self._worker.quit()

    def _start(self) -> None:
        if not self._waiting:
            return
        step = self._running = self._waiting.pop(0)
        worker = self._worker = FunctionWorker(
            lambda: _attempt(
                step, lambda: worker.abort_requested, self.progressed.emit, self._sent.emit
            )
        )
        worker.returned.connect(self._returned)
        worker.finished.connect(self._finished)
        worker.start()

    def _returned(self, outcome: tuple[Any, Exception | None, list[Finding]]) -> None:
        (result, error, warnings), step, self._running = outcome, self._running, None
        if step is None:
            return
        self.warned.emit(warnings)
        if error is not None:
            self.failed.emit(error)
        else:
            step.keep(result)
            self.done.emit()

    def _act(self, act: Act) -> None:
        act()
        self.posted.emit()

    def _finished(self) -> None:
        self._worker = self._running = None
        self._start()
        if self._worker is None:
            self.stopped.emit()


def _attempt(
    step: Step,
    cancelled: Callable[[], bool],
    report: Callable[[str, float], None],
    send: Callable[[Act], None],
) -> tuple[Any, Exception | None, list[Finding]]:
    last = "", 0.0

    def progress(stage: str, fraction: float) -> None:
        nonlocal last
        if cancelled():
            raise _Cancelled
        if stage != last[0] or abs(fraction - last[1]) >= REPORT_EVERY:
            last = stage, fraction
            report(stage, float(fraction))

    poster.set(send)
    with collected_warnings() as warnings:
        try:
            return step.work(progress), None, warnings
        except Exception as error:  # It is shown in the window, and the labels are not lost to it.
            return None, error, warnings
