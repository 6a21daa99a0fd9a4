"""What stands on one printed page, whether it comes from a PDF's text or from a scan."""

from dataclasses import dataclass, field
from typing import NamedTuple

from soilbook.db.records import PageBox


class Word(NamedTuple):
    """Text with no wide gap in it. Its edges are in points on the upright, straightened page, from the upper left."""

    text: str
    left: float
    top: float
    right: float
    bottom: float
    box: PageBox  # where it is on the page as that is shown
    second_reading: str | None = None  # of a scanned word, where it differs; empty if the word is merely doubtful


class Rule(NamedTuple):
    """A horizontal or vertical line, measured as a `Word` is."""

    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True)
class PrintedPage:
    """The words and the ruling of one page."""

    number: int  # from 1
    width: float  # in points
    height: float
    words: list[Word]
    rules: list[Rule] = field(default_factory=list)
