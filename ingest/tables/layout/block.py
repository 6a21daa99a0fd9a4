"""The records that say where a sheet's tables and its other rows are."""

from dataclasses import dataclass, field

from soilbook.ingest.tables.headers.heading import Heading, Match


@dataclass
class Block:
    """A table before its cells are read: one header and the rows under it, also where the header is repeated."""

    first_row: int  # of the header
    headings: list[Heading]  # one for each column
    matches: list[list[Match]]  # for each column, the fields that its heading may name, the likeliest first
    rows: list[int] = field(default_factory=list)  # the numbers of the data rows
    is_stated_plain: bool = False  # the user says so, whatever the header looks like

    def likeliest_column(self, *names: str) -> int | None:
        """The position of the column that best matches any of these fields, by its heading alone."""
        candidates = [
            (matches[0].rank, matches[0].order, position)
            for position, matches in enumerate(self.matches)
            if matches and matches[0].field in names
        ]
        if not candidates:
            return None
        *_, position = min(candidates)
        return position


@dataclass
class Layout:
    """What each row of a sheet is. Rows are given by their numbers."""

    blocks: list[Block] = field(default_factory=list)
    markers: dict[int, dict[str, str]] = field(default_factory=dict)  # the page, section or square that a row sets
    skipped: list[int] = field(default_factory=list)  # comments, legends and summaries
    stray: list[int] = field(default_factory=list)  # rows of numbers outside any table
    titles: list[int] = field(default_factory=list)  # the text above the first header
