"""Options that several commands share."""

from collections.abc import Callable, Iterable
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from rpmbank.errors import RpmbankError

if TYPE_CHECKING:
    from rpmbank.building.take import Take

Command = Callable[..., None]

Json = Annotated[bool, Option("--json", help="Print JSON, for programs.")]
TakeName = Annotated[
    str | None, Option("--take", metavar="NAME", help="One take of a folder or a project.")
]


# Groups of options. Each is written as a signature, which `adding` gives to a command.
def table(
    rpm_column: Annotated[
        str | None, Option(help="The table's RPM column, where several could be.")
    ] = None,
    time_column: Annotated[
        str | None, Option(help="The table's time column, where several could be.")
    ] = None,
    time_unit: Annotated[
        str | None,
        Option(metavar="s|ms|min|0.1", help="The time column's unit, by name or in seconds."),
    ] = None,
) -> None:
    """How a script or a log is read: the arguments of `read_trace`."""


def tracking(
    labels: Annotated[
        Path | None,
        Option(help="The dial's labels. Default: NAME.labels.json beside the recording."),
    ] = None,
    gauge: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Which of the numbered candidates is the rev counter."),
    ] = None,
    log: Annotated[
        Path | None, Option(help="A logger's file with RPM, used in place of the dial.")
    ] = None,
    cylinders: Annotated[
        int | None, Option(min=1, max=16, help="Inferred where there is a dial or a log.")
    ] = None,
    strokes: Annotated[int | None, Option(metavar="2|4", help="Default: 4.")] = None,
    rpm_range: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="LOW HIGH", help="The RPM that the engine stays within; settles the octave."
        ),
    ] = None,
    base_rpm: Annotated[
        float | None,
        Option(help="The speed of a steady loop. Default: its name's, if it is heard."),
    ] = None,
    lock: Annotated[bool, Option(help="Lock the needle's or the log's RPM to the sound.")] = True,
    audio: Annotated[
        Path | None, Option(help="A separate recorder's sound, lined up by itself.")
    ] = None,
    channels: Annotated[
        str | None, Option(metavar="1,2", help="The sound's channels to use, counted from 1.")
    ] = None,
    detector: Annotated[
        str, Option(metavar="sift|brisk|surf", help="Keypoints that find the dial.")
    ] = "sift",
) -> None:
    """Where the RPM and the sound come from. Each is the field of `Take` that has its name."""


def building(
    load: Annotated[
        float | None, Option(min=0, max=1, help="The load that these takes were recorded under.")
    ] = None,
    clean: Annotated[bool, Option(help="Take chimes, beeps, hum, clicks and fades out.")] = True,
    only_vehicle: Annotated[
        str | None, Option("--vehicle", metavar="NAME", help="Use only this vehicle's takes.")
    ] = None,
    vehicle_folders: Annotated[
        bool, Option("--vehicle-folders", help="Make each subfolder a vehicle.")
    ] = False,
    jobs: Annotated[int, Option(min=1, help="Takes to work on at once.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask cluster to do the work.")
    ] = None,
) -> None:
    """What making a bank or a dataset takes besides."""


# What plays, and how.
Source = Annotated[
    Path, Argument(help="A bank or a .rpmrt file; or a tone or a sound, for engines that take one.")
]
EngineName = Annotated[
    str | None,
    Option(
        "--engine",
        metavar="NAME",
        help="ramp (the default for a bank), loop, stretch, table or hybrid.",
    ),
]
Seed = Annotated[int, Option(min=0, help="One seed gives one output.")]
Rate = Annotated[int, Option("--rate", help="Samples per second.")]
Pace = Annotated[
    str | None,
    Option(metavar="script|recorded", help="ramp: follow the script, or chase it as recorded."),
]
RedLine = Annotated[
    float | None,
    Option(metavar="RPM", help="ramp: synthesize sound up to this, past the recording."),
]
Text = Annotated[str | None, Option(help="loop: the word that the source speaks.")]
BaseRpm = Annotated[float | None, Option(help="The RPM of a source that is a plain sound.")]
Paper = Annotated[bool, Option("--paper", help="hybrid: 4 kHz, three harmonics, 40 iterations.")]
Weights = Annotated[Path | None, Option(help="hybrid: weights from `rpmbank train`.")]
DrivetrainFile = Annotated[
    Path | None, Option("--drivetrain", help="A TOML file of the car that a throttle drives.")
]


def adding(*groups: Command) -> Callable[[Command], Command]:
    """Give a command the options of these groups. It finds their values in its `Context`."""

    def decorate(command: Command) -> Command:
        own = signature(command).parameters
        every = {k: v for part in (command, *groups) for k, v in signature(part).parameters.items()}

        @wraps(command)
        def run(**values: Any) -> None:
            command(**{name: values[name] for name in own})

        run.__signature__ = Signature(list(every.values()))  # type: ignore[attr-defined]
        run.__annotations__ = {name: option.annotation for name, option in every.items()}
        return run

    return decorate


def values_of(group: Command, context: Context) -> dict[str, Any]:
    return {name: context.params[name] for name in signature(group).parameters}


def workers_of(context: Context) -> dict[str, Any]:
    return {name: context.params[name] for name in ("jobs", "scheduler")}


def whole_numbers(option: str, listed: str, *, example: str) -> list[int]:
    numbers = listed.replace(",", " ").split()
    if not all(number.isdecimal() for number in numbers):
        raise RpmbankError(
            f"{option} {listed} is not a list of whole numbers. Write it like {example}."
        )
    return [int(number) for number in numbers]


def takes_of(sources: Iterable[Path], context: Context) -> list["Take"]:
    """The takes of `sources`, with those of the command's options that describe a take."""
    from rpmbank.building.project import find_takes
    from rpmbank.building.take import Take, of_vehicle

    options = {
        k: v for k, v in context.params.items() if k in Take.model_fields and k != "recording"
    }
    if channels := options.get("channels"):
        options["channels"] = whole_numbers("--channels", channels, example="1,2")
    by_folder, vehicle = map(context.params.get, ("vehicle_folders", "only_vehicle"))
    takes = find_takes(sources, vehicle_folders=bool(by_folder), **options)
    return takes if vehicle is None else of_vehicle(takes, vehicle)


def index_of(name: str | None, takes: list["Take"], source: Path) -> int:
    """Of the take that `--take` names, or of the only one."""
    from rpmbank.building.take import names_of, tails_of

    chosen = [i for i, take in enumerate(takes) if name is None or name in tails_of(take)]
    if len(chosen) != 1:
        raise RpmbankError(
            f"{source} holds {len(takes)} takes. Give one recording, or choose one take by its "
            f"name, as in --take {names_of(takes)[0]}."
        )
    return chosen[0]


def engine_options(context: Context) -> dict[str, Any]:
    """Those of the command's options that belong to one engine or another, where given."""
    names = ("pace", "red_line", "text", "base_rpm", "paper", "weights")
    given = {name: context.params.get(name) for name in names}
    return {
        name: value for name, value in given.items() if value is not None and value is not False
    }
