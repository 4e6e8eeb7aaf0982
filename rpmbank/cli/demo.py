from pathlib import Path
from typing import Annotated

from typer import Option

from rpmbank.cli.console import progress_bar

IDLE_RPM, PAGE = 850, "car.html"


def demo(
    output: Annotated[Path, Option("--output", "-o", help="The folder to write into.")] = Path(
        "rpmbank-demo"
    ),
) -> None:
    """Build a bank from the sample video, and play it through every engine.

    Example: rpmbank demo -o demo
    """
    from tempfile import TemporaryDirectory

    import numpy as np

    from rpmbank.building.builder import build
    from rpmbank.building.picture import draw_build
    from rpmbank.building.rows import save_track
    from rpmbank.building.summary import describe_take
    from rpmbank.cli.demo_folder import VIDEO, check_folder, fill_folder
    from rpmbank.cli.facts import describe_bank
    from rpmbank.synthetic.sample import sample_folder
    from rpmbank.trace import Trace
    from rpmbank_player.engines import ENGINES, open_engine
    from rpmbank_player.export import export_runtime
    from rpmbank_player.rendering import render_file

    outputs = {
        PAGE: "the engine with a pedal: open it in a browser",
        "drive.csv": "the RPM that was found",
        "car.rpmbank": "the bank",
        "car.rpmbank.png": "its picture",
        **{f"{name}.wav": f"scripts/gears.csv through the {name} engine" for name in ENGINES},
        "idle.wav": f"{IDLE_RPM} rpm held, for the engines that also take a plain sound",
    }
    sample = sample_folder()
    check_folder(output, sample, outputs)
    with progress_bar() as progress, TemporaryDirectory() as scratch:
        made = Path(scratch)
        built = build(sample / VIDEO, progress=progress)
        save_track(built.reports[0].track, made / "drive.csv")
        built.bank.save(made / "car.rpmbank")
        draw_build(built, made / "car.rpmbank.png")
        for done, name in enumerate(ENGINES):
            progress("playing the engines", done / len(ENGINES))
            engine = open_engine(built.bank, name)
            render_file(engine, sample / "scripts" / "gears.csv", made / f"{name}.wav")
        with TemporaryDirectory() as web:
            export_runtime(built.bank, web, name="The sample", web=True)
            (made / PAGE).write_bytes(Path(web, "index.html").read_bytes())
        idle = Trace(time_s=np.array([0, 3]), rpm=np.full(2, IDLE_RPM))
        render_file(open_engine(built.bank), idle, made / "idle.wav")
        left = fill_folder(output, sample, made)
    written = {
        VIDEO: "the sample recording (simulated), with its labels and true RPM beside it",
        "scripts/": "RPM and throttle scripts to play",
        **{name: what for name, what in outputs.items() if name not in left},
    }
    print(*describe_take(built.reports[0]), *describe_bank(built.bank), sep="\n")
    print(f"wrote into {output}:", *(f"  {k:<19}{v}" for k, v in written.items()), sep="\n")
    if left:
        print(f"left as they were, since they may be your work: {', '.join(left)}")
    print(f"To hear it, open {(output / PAGE).resolve().as_uri()}")
