"""The outcome of a search: the numbered candidates, and the one that won or why none did."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from pydantic import BaseModel

from rpmbank.errors import DialNotFound, RpmbankError, warn
from rpmbank.files import PathLike
from rpmbank.gauge.finding.candidate import ENOUGH, Candidate, rival_of
from rpmbank.labels import Labels

if TYPE_CHECKING:
    from rpmbank.gauge.finding.scales import Scale


class Option(BaseModel):
    name: str
    labels: Labels
    assumed_cylinders: int | None = None


class Choice(BaseModel):
    """Options are numbered from 1, the likeliest first. `winner` is such a number."""

    options: list[Option] = []
    winner: int | None = None
    doubt: str
    listened: bool = False
    """Whether the sound had a say."""

    @classmethod
    def of(
        cls, ranking: list[Candidate], winner: Candidate | None, doubt: str, listened: bool
    ) -> Self:
        options = [
            Option(name=one.name, labels=one.labels, assumed_cylinders=one.assumed_cylinders)
            for one in ranking
        ]
        return cls(
            options=options,
            winner=winner and ranking.index(winner) + 1,
            doubt=doubt,
            listened=listened,
        )

    @property
    def listing(self) -> str:
        return "; ".join(f"{number}: {one.name}" for number, one in enumerate(self.options, 1))

    def labels(self, path: PathLike, gauge: int | None = None) -> Labels:
        """Those of option `gauge`, or else of the winner. Raises `DialNotFound`."""
        if gauge is not None and self.options and not 1 <= gauge <= len(self.options):
            raise RpmbankError(
                f"{path} has no candidate {gauge}. Its candidates are {self.listing}.",
                remedy="Choose one of those with {gauge}.",
            )
        number, refusal = gauge or self.winner, f"No rev counter was found in {path}: {self.doubt}."
        if not self.options:
            raise DialNotFound(refusal, remedy="If it shows one, mark it in {labelling}.")
        if number is None:
            raise DialNotFound(
                f"{refusal} The candidates are {self.listing}.",
                remedy="If one is the rev counter, choose it with {gauge}. If not, mark it in "
                "{labelling}.",
            )
        option = self.options[number - 1]
        if count := option.assumed_cylinders:
            warn(
                f"The {option.labels.display} in {path} has no numerals, so its scale is taken "
                f"from the sound, assuming {count} cylinders. With another count the RPM is wrong.",
                remedy="Give the count with {cylinders}.",
            )
        return option.labels


def why_not(ranking: list[Candidate], scales: Sequence["Scale"], has_text: bool) -> str:
    """What keeps the best candidate from being taken, if it is not."""
    if not ranking:
        if scales:
            numerals = scales[0].numerals
            ends = f"{min(numerals.words) * numerals.interval:,} to {numerals.top:,}"
            return f"it has a scale from {ends}, which is not a rev counter's"
        if has_text:
            return "its text has no scale of numerals, and no number that could be the RPM"
        return "no scale of numerals can be read in it, and no number"
    best, evidence = ranking[0], ranking[0].evidence
    if best.score >= ENOUGH and (rival := rival_of(ranking)):
        return f"{best.name} and {rival.name} are about as likely, and they disagree"
    pointer = {"dial": "its needle", "bar": "the end of its lit part", "digits": "its value"}
    faults = (
        (evidence.caption < -0.5, "it is marked as something else"),
        (evidence.motion < 0, "it does not move as an engine's speed does"),
        (evidence.sound < 0, "it does not follow the engine's sound"),
        (evidence.shown <= 0, f"{pointer[best.labels.display]} cannot be made out for sure"),
        (evidence.caption < 0.75, "no caption says clearly that it counts revs"),
        (best.labels.box, "it may be a numeral of a scale"),
        (True, "too few of its numerals can be read"),
    )
    return f"the likeliest is {best.name}, but {next(why for holds, why in faults if holds)}"
