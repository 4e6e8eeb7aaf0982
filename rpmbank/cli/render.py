from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from rpmbank.cli import options
from rpmbank.cli.console import progress_bar
from rpmbank.files import check_output


@options.adding(options.table)
def render(
    context: Context,
    source: options.Source,
    script: Annotated[Path, Argument(help="A CSV of time_s and rpm, a trace or a logger's file.")],
    output: Annotated[Path, Option("--output", "-o", help="A .wav, .flac or .ogg file to write.")],
    engine: options.EngineName = None,
    seed: options.Seed = 0,
    rate_hz: options.Rate = 48_000,
    pace: options.Pace = None,
    red_line: options.RedLine = None,
    text: options.Text = None,
    base_rpm: options.BaseRpm = None,
    paper: options.Paper = False,
    weights: options.Weights = None,
    drivetrain: options.DrivetrainFile = None,
) -> None:
    """Play a script into a sound file.

    Example: rpmbank render car.rpmbank lap.csv -o lap.wav
    """
    from rpmbank_player.engines import open_engine
    from rpmbank_player.rendering import render_file
    from rpmbank_player.script import read_script

    check_output(output, source, script, weights, drivetrain)  # before any training
    trace = read_script(script, **options.values_of(options.table, context))
    player = open_engine(
        source, engine, rate_hz=rate_hz, seed=seed, needed_rpm=trace.highest_rpm,
        **options.engine_options(context),
    )  # fmt: skip
    with progress_bar() as progress:
        render_file(player, trace, output, drivetrain=drivetrain, progress=progress)
    print(f"wrote {output}: {trace.duration_s:,.1f} s")
