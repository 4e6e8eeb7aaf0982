"""The `rpmbank` program. Commands import the library inside their bodies, so help is quick."""

import _thread
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

import typer

from rpmbank.cli.console import note
from rpmbank.errors import RpmbankError, RpmbankWarning, as_error
from rpmbank.files import guarding_inputs

COMMANDS = (
    "demo", "calibrate", "read", "track", "build", "info", "render", "play", "stretch", "train",
    "evaluate", "export", "annotate",
)  # fmt: skip
_EDITORS = ("annotate", "calibrate", "demo")  # They read files of their own, and update them.

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)
for _name in COMMANDS:
    app.command(_name)(getattr(import_module(f"rpmbank.cli.{_name}"), _name))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rpmbank {version('rpmbank')}")
        raise typer.Exit


@app.callback()
def _program(
    context: typer.Context,
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Turn a video of a rev counter into an engine sound that plays at any RPM."""
    if context.invoked_subcommand != "annotate":  # Qt's loop would keep the signal waiting.
        context.with_resource(_tidy_when_terminated())
    if context.invoked_subcommand not in _EDITORS:
        context.with_resource(guarding_inputs())


@contextmanager
def _tidy_when_terminated() -> Iterator[None]:
    """Have a kill or a closed terminal do what Ctrl-C does, so that no draft is left."""
    received = []

    def interrupt(number: int, _frame: object) -> None:
        received.append(number)
        if len(received) == 1:  # A second must not break into the tidying.
            raise KeyboardInterrupt

    def swallowed(event: Any) -> None:
        """Python drops what is raised in a callback from C, as from LLVM, or in a destructor."""
        if issubclass(event.exc_type, KeyboardInterrupt):
            number = received.pop() if received else signal.SIGINT
            threading.Timer(0.001, _thread.interrupt_main, [number]).start()
        else:
            usual_hook(event)

    usual_hook, sys.unraisablehook = sys.unraisablehook, swallowed
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # nohup has the signal ignored, and a program that calls `main` may have a handler of its own.
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    numbers = numbers if threading.current_thread() is threading.main_thread() else []
    for number in numbers:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            sys.exit(128 + received[0])


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A file's name may be in any script.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("once", RpmbankWarning)
        warnings.showwarning = _show_warning
        try:
            typer.main.get_command(app).main(arguments, prog_name="rpmbank")
        except (RpmbankError, OSError) as error:
            note(f"error: {as_error(error)}")
            sys.exit(1)
        except MemoryError:
            note("error: the memory ran out. Close other programs, or use shorter recordings.")
            sys.exit(1)


def run() -> None:
    """`main` in a process of its own, which is then free to spare itself a tenth of its time."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # They would spin on the cores that we fill.
    gc.set_threshold(50_000, 20, 100)  # Importing numba and scipy makes a million lasting objects.
    bytes(31 << 20)  # Once it has freed so large a block, glibc reuses the memory of smaller ones.
    try:
        main()
    finally:
        gc.freeze()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"warning: {message}")
