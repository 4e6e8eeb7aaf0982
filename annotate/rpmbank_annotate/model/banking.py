"""Build a vehicle's bank, and tell each take that is left out of it why."""

from collections.abc import Callable, Sequence
from functools import partial

from rpmbank.bank.model import Bank
from rpmbank.building.take import names_of
from rpmbank.errors import RpmbankError
from rpmbank.findings import Finding
from rpmbank.progress import Progress
from rpmbank_annotate.model.entry import Entry, tracking
from rpmbank_annotate.model.steps import post


def banking(entries: Sequence[Entry]) -> Callable[[Progress], Bank]:
    track = tracking(entries)
    inputs = [entry.built_from() for entry in entries]
    names = names_of([entry.listed for entry in entries])

    def blame(faults: Sequence[Finding]) -> None:
        for entry, name, own in zip(entries, names, inputs, strict=True):
            if own == entry.built_from():
                entry.failure.set(next((one for one in faults if one.take == name), None))

    def work(progress: Progress) -> Bank:
        from rpmbank.building.builder import bank_of

        try:
            built = bank_of(track(progress, to_cut=True), progress)
        except RpmbankError as error:
            post(partial(blame, error.findings))
            raise
        post(partial(blame, built.faults))
        return built.bank

    return work
