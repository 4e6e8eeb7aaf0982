from pathlib import Path
from typing import Annotated

from typer import Argument, Context

from rpmbank.cli import options


@options.adding(options.table)
def info(
    context: Context,
    file: Annotated[Path, Argument(help="A bank, a script, a trace or a logger's file.")],
    as_json: options.Json = False,
) -> None:
    """Say what a bank, a script or a log holds.

    Example: rpmbank info car.rpmbank
    """
    import json

    from rpmbank.bank.coverage import made
    from rpmbank.bank.model import Bank
    from rpmbank.bank.storage import is_bank
    from rpmbank.cli.facts import describe_bank, describe_trace, trace_facts
    from rpmbank.tables.reader import read_trace

    if is_bank(file):
        bank = Bank.load(file)
        facts, lines = bank.summary() | {"made": vars(made(bank))}, describe_bank(bank)
    else:
        trace = read_trace(file, **options.values_of(options.table, context))
        facts, lines = trace_facts(trace), [describe_trace(trace)]
    print(json.dumps(facts, indent=1) if as_json else "\n".join(lines))
