from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from rpmbank.cli import options
from rpmbank.cli.console import end_with, progress_bar
from rpmbank.errors import RpmbankError, warn
from rpmbank.exporting import DATASET_OPTIONS, FORMATS, Export, dataset_text

_OF_RECORDINGS = ("images", "video", "frames", "whole", "update")
Format = StrEnum("Format", list(FORMATS))  # type: ignore[misc]


@options.adding(options.building, options.tracking, options.table)
def export(
    context: Context,
    sources: Annotated[
        list[Path],
        Argument(metavar="SOURCE", help="What `render` takes; or recordings, as for `build`."),
    ],
    output: Annotated[
        Path, Option("--output", "-o", help="A new or empty folder; with --update, a dataset.")
    ],
    kind: Annotated[Format, Option("--format", help="What to write.")] = Format["loops"],
    step_rpm: Annotated[
        int, Option("--step", min=1, help="RPM from one loop to the next.")
    ] = Export.step_rpm,
    rpms: Annotated[
        str | None, Option("--rpm", metavar="900,2000", help="The loops' RPMs, in place of --step.")
    ] = None,
    length_s: Annotated[
        float, Option("--length", help="Seconds: a loop's least, a clip's most.")
    ] = Export.length_s,
    name: Annotated[str | None, Option(help="Of the files. Default: the bank's.")] = None,
    size_mb: Annotated[
        float, Option("--size", metavar="MB", help="runtime, web: the most it takes.")
    ] = Export.size_mb,
    engine: options.EngineName = None,
    seed: options.Seed = Export.seed,
    red_line: options.RedLine = None,
    text: options.Text = None,
    paper: options.Paper = False,
    weights: options.Weights = None,
    rate_hz: Annotated[
        int | None, Option("--rate", help="Default: 48000 for loops, the takes' highest for clips.")
    ] = None,
    window_s: Annotated[
        float | None, Option("--window", metavar="S", help="dataset: clips of exactly this length.")
    ] = None,
    whole: Annotated[bool, Option(help="dataset: add whole takes with their full trace.")] = False,
    images: Annotated[bool, Option(help="dataset: add stabilized pictures of the gauge.")] = False,
    video: Annotated[bool, Option(help="dataset: add each clip's video of the gauge.")] = False,
    frames: Annotated[
        bool, Option(help="dataset: add full frames with the gauge's box and points.")
    ] = False,
    reviewed_only: Annotated[
        bool, Option(help="dataset: only what was accepted, included or typed in the window.")
    ] = False,
    update: Annotated[
        bool, Option("--update", help="dataset: bring the one in the folder up to date.")
    ] = False,
) -> None:
    """Write loops, a player for a game or the web, or a dataset of labelled clips.

    Example: rpmbank export car.rpmbank --format beamng -o mod
    """
    from rpmbank.bank.storage import is_bank
    from rpmbank.building.take import Take
    from rpmbank.files import atomic_folder

    of_takes = [*Take.model_fields, *_OF_RECORDINGS, *options.values_of(options.building, context)]
    own = options.engine_options(context)
    named = {*own, *(option for option in of_takes if _is_given(context, option))}
    is_played = False
    if kind == "dataset":
        _refuse(
            context, ["red_line", "text", "paper", "weights"], "an engine, and not for a dataset"
        )
    else:
        from rpmbank_player.export.playable import can_be_sample, plays_as_it_is

        loops = "rpms" in FORMATS[kind]
        is_played = len(sources) == 1 and plays_as_it_is(sources[0], engine, named, loops=loops)
    from_bank = is_played or any(map(is_bank, sources))
    if from_bank and len(sources) > 1:
        raise RpmbankError("A bank is exported alone. Give one bank, or only recordings.")
    if from_bank:
        of_takes = [option for option in of_takes if not (is_played and option == "base_rpm")]
        _refuse(
            context, of_takes, f"recordings, and not for {sources[0] if is_played else 'a bank'}"
        )
    for option in sorted(set.union(*FORMATS.values()) - FORMATS[kind]):
        kinds = "|".join(other for other, used in FORMATS.items() if option in used)
        _refuse(context, [option], f"--format {kinds}, and not for {kind}")
    roots = options.whole_numbers("--rpm", rpms or "", example="900,2000")
    takes = [] if from_bank else options.takes_of(sources, context)
    chosen = Export(
        kind, output, name=name or sources[0].stem, rpms=roots, step_rpm=step_rpm,
        length_s=length_s, engine=engine, seed=seed, rate_hz=rate_hz,
        size_mb=size_mb, video=video, images=images, frames=frames, whole=whole, window_s=window_s,
        reviewed_only=reviewed_only, update=update,
    )  # fmt: skip
    given = [option for option in DATASET_OPTIONS if _is_given(context, option)]
    if {"length_s", "window_s"} <= set(given):
        raise RpmbankError("--window gives all clips one length. Leave --length out.")
    with progress_bar() as progress:
        if kind == "dataset" and not from_bank:
            dataset = chosen.write_dataset(
                takes, progress, given=given, **options.workers_of(context)
            )
            written, faults = dataset_text(dataset), dataset.faults
        else:
            from rpmbank.bank.model import Bank
            from rpmbank.building.builder import build

            with atomic_folder(output) as folder:
                workers = options.workers_of(context)
                try:
                    built = None if from_bank else build(takes, **workers, progress=progress)
                except RpmbankError as error:
                    if len(sources) > 1 or not can_be_sample(sources[0], engine):
                        raise
                    warn(f"no bank could be built, so it is played as a sample. {error.cause}")
                    built, is_played = None, True
                source: Bank | Path = sources[0]
                if not is_played:
                    source = built.bank if built else Bank.load(sources[0])
                    own.pop("base_rpm", None)  # That was the recording's.
                written = replace(chosen, path=folder, engine_options=own).write(source, progress)
            faults = built.faults if built else ()
    written += ". Open index.html to hear it" * (kind == "web")
    print(f"wrote {output}: {written}")
    end_with(faults)


def _is_given(context: Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def _refuse(context: Context, names: list[str], purpose: str) -> None:
    """An option that would do nothing is a mistake worth pointing out."""
    for option in context.command.params:
        if option.name in names and context.params[option.name] not in (option.default, ()):
            raise RpmbankError(f"{option.opts[0]} is for {purpose}. Leave it out.")
