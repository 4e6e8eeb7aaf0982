import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

from rpmbank.cli import options
from rpmbank.cli.console import note
from rpmbank.errors import RpmbankError, warn
from rpmbank.files import check_output

if TYPE_CHECKING:
    from rpmbank_player.live.player import Player


def _list_devices(asked: bool) -> None:
    if asked:
        from rpmbank_player.live.device import output_devices

        print("\n".join(output_devices()))
        raise Exit


@options.adding(options.table)
def play(
    context: Context,
    source: options.Source,
    script: Annotated[
        Path | None, Argument(help="A CSV, a trace or a logger's file. Default: the keyboard.")
    ] = None,
    engine: options.EngineName = None,
    listen: Annotated[
        int | None,
        Option(metavar="PORT", min=0, max=65_535, help="Follow OutGauge, Forza or OSC over UDP."),
    ] = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    record: Annotated[Path | None, Option(help="Write what is played to a sound file.")] = None,
    duration: Annotated[float | None, Option(help="Stop after this many seconds.")] = None,
    device: Annotated[
        str | None, Option(help="A sound device's number, or part of its name.")
    ] = None,
    list_devices: Annotated[
        bool,
        Option(
            "--list-devices", is_eager=True, callback=_list_devices, help="List them, and exit."
        ),
    ] = False,
    block_size: Annotated[int, Option(help="Frames at a time. Raise it against underruns.")] = 256,
    drivetrain: options.DrivetrainFile = None,
    seed: options.Seed = 0,
    rate_hz: options.Rate = 48_000,
    pace: options.Pace = None,
    red_line: options.RedLine = None,
    text: options.Text = None,
    base_rpm: options.BaseRpm = None,
    paper: options.Paper = False,
    weights: options.Weights = None,
) -> None:
    """Play on the sound card: a script, a game's telemetry, or the keyboard.

    Example: rpmbank play car.rpmbank --listen 4444 --record lap.wav
    """
    from rpmbank_player.live import dashboard
    from rpmbank_player.live.device import find_device
    from rpmbank_player.live.player import Player
    from rpmbank_player.script import read_script

    if script and listen is not None:
        raise RpmbankError(f"Both {script} and --listen would drive the engine. Give one of them.")
    if duration is not None and not 0 < duration < math.inf:
        raise RpmbankError(f"--duration {duration:g} cannot be played. Give a time above 0 s.")
    if record:
        check_output(record, source, script, drivetrain, weights)
    trace = script and read_script(script, **options.values_of(options.table, context))
    find_device(device)  # before an engine takes its time to load
    player = Player(
        source, engine, seed=seed, rate_hz=rate_hz, drivetrain=drivetrain, device=device,
        block_frames=block_size, record=record, needed_rpm=trace.highest_rpm if trace else 0.0,
        **options.engine_options(context),
    )  # fmt: skip
    if duration:
        player.stop(after_s=duration)
    packets = ""
    if trace:
        player.stop(after_s=player.play(trace))
        dashboard.run(player)
    elif listen is not None:
        packets = _follow_packets(player, host, listen)
    else:
        _follow_keys(player, source, seed)
    for remark in player.engine.remarks():
        warn(remark)
    print(f"played {player.status.time_s:,.1f} s, {player.status.underruns} underruns{packets}")
    if record:
        print(f"wrote {record}")


def _follow_packets(player: "Player", host: str, port: int) -> str:
    from rpmbank_player.live import dashboard
    from rpmbank_player.live.listener import Listener

    with Listener(player, port, host=host) as listener:
        note(f"listening on {listener.host} port {listener.port}; Ctrl-C stops")
        dashboard.run(player, lambda: f"packets {listener.received}, ignored {listener.ignored}")
    return f", {listener.received} packets, {listener.ignored} ignored"


def _follow_keys(player: "Player", source: Path, seed: int) -> None:
    from rpmbank_player.live import dashboard
    from rpmbank_player.live.keyboard import KEYS, Keyboard, choices_for
    from rpmbank_player.live.terminal import key_reader

    keyboard = Keyboard(player, choices_for(source, player.engine, seed=seed))
    note(KEYS)
    with key_reader() as keys:
        dashboard.run(player, lambda: keyboard.update(keys()))
