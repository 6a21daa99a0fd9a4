"""The records for a column's header and for the fields that it may name."""

from enum import IntEnum
from typing import NamedTuple


class Heading(NamedTuple):
    """One column's header, which may have several lines."""

    lines: tuple[str, ...]  # from top to bottom
    group_title: str | None = None  # the top line of a column to the left, which may span this one too
    is_in_group: bool = False  # its top line, or else `group_title`, is a title over several columns

    @property
    def text(self) -> str:
        return " ".join(self.lines)

    @property
    def lines_with_group_title(self) -> tuple[str, ...]:
        return (self.group_title, *self.lines) if self.group_title else self.lines


class Rank(IntEnum):
    """How surely a header names a field. The lower, the surer. After SURE, the column's values must agree."""

    STATED = 0  # by the user, with `columns`
    SURE = 1  # one of the field's `spellings` or `names`, or a code
    WEAK = 2  # one of its `weak` spellings, which can also mean something else
    PARTIAL = 3  # only the header's lower lines name it
    TYPO = 4  # a letter or two away from a sure spelling, or one unknown word


class Match(NamedTuple):
    """A field that a header may name. Matches sort from the likeliest to the least likely."""

    rank: Rank
    order: int  # breaks a tie of ranks: among weak spellings, the earlier in the vocabulary wins
    field: str
    unit: str | None = None  # the one in the header, unless `is_unit_assumed`
    method: str | None = None
    scale: float = 1.0  # a factor beside the unit's, as from P₂O₅ to P
    is_whole: bool = True  # by a whole spelling; any other column also answers to its typed header
    is_guess: bool = False  # another property or unit would fit the header as well
    is_unit_assumed: bool = False  # the unit follows from the table's arithmetic
    substance: str | None = None  # the element or other substance that the header names
    has_form: bool = True  # false if the header does not say which part of that substance is measured
    company: int = 0  # it holds only in a table with so many other elements


QUALIFIED_AXIS_ORDER = 1  # the order of an axis such as "Lat (S)", which gives way to a plain "Latitude"
PARTS_ORDER = 100  # the order of a header that is known by its parts, which gives way to a whole spelling
REPLICATE_ORDER = 1000  # is added to the order of a replicate, which gives way to the mean
