"""Compares the two typings of a notebook page that was typed twice, cell by cell."""

from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import label_key, place_key
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Row

FILLED_DOWN = ("label", "location")  # an empty cell or a ditto mark takes these from the row above


def check_typings(archive: Archive, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Reports each difference in the second typing, since the first one is used."""
    for row in archive.rows("horizons"):
        first_typing = row.copy_of
        if first_typing is None:
            continue
        for name in (*FILLED_DOWN, "top_cm", *row.table.measured):
            if not _typings_differ(row, first_typing, name):
                continue
            message = say(
                "{title} is {here} here, but {there} in the other typing ({place}). Check the page.",
                title=say("Depth") if name == "top_cm" else vocabulary.title(name),
                here=_quoted_text(row, name),
                there=_quoted_text(first_typing, name),
                place=first_typing.place(name),
            )
            yield row.finding("typings_differ", name, message, related=(first_typing.place(name),))


def _typings_differ(row: Row, first_typing: Row, name: str) -> bool:
    """Whether the field differs in a way that no other finding reports."""
    if name not in row.table.columns or name not in first_typing.table.columns:
        return False
    if _comparable_value(row, name) == _comparable_value(first_typing, name):
        return False
    cells = [typing.cells[name] for typing in (row, first_typing) if name in typing.cells]
    if any(cell.qualifier == "unreadable" for cell in cells):  # ingest has reported it
        return False
    is_filled_down = name in FILLED_DOWN and all(cell.repair == "ditto" for cell in cells)
    return not is_filled_down  # such a difference is reported once, in the row where it was typed


def _comparable_value(row: Row, name: str) -> object:
    """The value in a form that ignores differences of spelling. For "top_cm" it is the whole depth interval."""
    if name == "label":
        return label_key(row.label or "")
    if name == "location":
        return place_key(row.location or "")
    if name == "top_cm":
        return row.interval
    return row.value(name)


def _quoted_text(row: Row, name: str) -> str:
    cell = row.cells.get(name)
    return f'"{cell.raw}"' if cell else say("empty")
