from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from rpmbank.cli import options
from rpmbank.cli.console import note, progress_bar
from rpmbank.errors import RpmbankError
from rpmbank.files import check_output, checked_suffix


@options.adding(options.tracking, options.table)
def evaluate(
    context: Context,
    bank: Annotated[Path, Argument(help="The bank to play.")],
    recording: Annotated[Path, Argument(help="The recording to compare it with, or its project.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The picture, or with --blind a page. Default: here."),
    ] = None,
    sound: Annotated[
        Path | None, Option(help="Write the recording and the resynthesis in turn, to hear them.")
    ] = None,
    blind: Annotated[
        bool,
        Option("--blind", help="Write a page that plays real and played clips, and asks which is."),
    ] = False,
    take: options.TakeName = None,
    as_json: options.Json = False,
    engine: options.EngineName = None,
    seed: options.Seed = 0,
    paper: options.Paper = False,
    weights: options.Weights = None,
) -> None:
    """Play a recording's own trace from a bank, and compare.

    Example: rpmbank evaluate car.rpmbank other-drive.mp4
    """
    import json

    from rpmbank.bank.model import Bank
    from rpmbank.building.rows import covered_rows, left_out
    from rpmbank.building.take import files_of, labels_of
    from rpmbank.building.tracked import reported, track_takes
    from rpmbank.media.writer import SOUND_SUFFIXES
    from rpmbank_player import evaluation
    from rpmbank_player.blind import write_blind_test
    from rpmbank_player.engines import open_engine

    takes, loaded = options.takes_of([recording], context), Bank.load(bank)
    index = options.index_of(take, takes, recording)
    picture, page = Path(f"{bank.stem}.evaluation.png"), Path(f"{bank.stem}.blind.html")
    if output and blind and output.suffix.lower() == ".html":
        picture, page = output.with_suffix(".png"), output
    elif output:
        picture, page = output, output.with_suffix(".html")
    inputs = bank, recording, weights, *(file for one in takes for file in files_of(one))
    if output:
        check_output(picture, *inputs, kind=".png")
    if blind:
        check_output(page, *inputs)
    if sound:
        check_output(sound, *inputs)
        checked_suffix(sound, SOUND_SUFFIXES)
    for place, one in enumerate(takes):
        if not (one.cylinders or labels_of(one).cylinders):  # it is the bank's engine, after all
            same = {"cylinders": loaded.cylinders, "strokes": one.strokes or loaded.strokes}
            takes[place] = one.model_copy(update=same)
    own = options.engine_options(context)
    own.pop("base_rpm", None)  # here it is the recording's
    with progress_bar() as progress:
        tracked = reported(track_takes(takes, progress=progress)[index])
        needed_rpm = tracked.track.trace.highest_rpm
        player = open_engine(loaded, engine, seed=seed, needed_rpm=needed_rpm, **own)
        result = evaluation.evaluate(player, tracked, progress=progress)
    facts, drawn = result.summary(), {}
    if sound:
        result.write_sound(sound)
        drawn["sound"] = str(sound)
    if blind:
        fit = ~covered_rows(tracked.track, left_out(tracked.track, labels_of(tracked.take).spans))
        write_blind_test(result, fit, page, name=bank.stem)
        drawn["page"] = str(page)
    try:
        check_output(picture, *inputs)
        result.draw(picture)
        drawn["picture"] = str(picture)
    except RpmbankError as error:  # The figures are worth having without it.
        note(f"warning: {error}")
    if as_json:
        print(json.dumps({**facts, **drawn}, indent=1))
    else:
        print(evaluation.describe(facts), *(f"wrote {name}" for name in drawn.values()), sep="\n")
