"""The decisions file, in which a user corrects a cell, overrules a finding, links rows or places a profile.

The models come first. Below them are the functions that read the file and change it.
"""

import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import say
from soilbook.config.project import ConfigSection, CrsCode
from soilbook.config.spelling import number_text
from soilbook.config.toml_files.allowed_values import expecting
from soilbook.config.toml_files.reading import TomlFile
from soilbook.config.toml_files.value_errors import main_problem
from soilbook.db.edits import edit_file
from soilbook.db.findings import Place, catalogue, column_index
from soilbook.db.outputs.held_files import retry_while_held

VERSION = 1
NEW_FILE_TEXT = f"""# Decisions about this survey's cells and links. soilbook replays them on each run.
# `row` is the whole row as typed, by which it is found again after rows are inserted.
version = {VERSION}
"""
# The errors that a user may overrule. Other errors leave no value to use.
ERRORS_THAT_CAN_BE_RIGHT = (
    "impossible_value",
    "unit_does_not_fit",
    "row_too_long",
    "struck_through",
    "coordinate_impossible",
)
Kind = Literal["cell", "link", "place"]  # the headings of the file


def _number_as_text(value: Any) -> Any:
    return number_text(value) if type(value) in (int, float) else value


Text = Annotated[str, BeforeValidator(_number_as_text)]  # a user may write 6.8 for "6.8"
CellName = Annotated[
    Text,
    Field(pattern=r"^[A-Za-z]{0,3}[1-9]\d{0,6}$"),
    expecting('a cell such as "E14", or the number of a row'),
]


class Anchor(NamedTuple):
    """A cell or a row as it was when the user decided. With it, ingest finds the row again after it has moved."""

    place: Place
    typed: str | None  # what the cell held
    row: tuple[str, ...]  # what each cell of the row held
    copy: int  # which of several identical rows, counted from 1
    value: str | None  # to read in the cell's place


class CellReference(ConfigSection):
    """The keys with which the decisions file points to a cell or a row."""

    file: str
    sheet: str = ""
    cell: CellName
    typed: Text | None = None
    row: list[Text] = []
    nth: int = Field(default=1, ge=1)  # among rows that are all the same

    def anchor(self) -> Anchor:
        letters = self.cell.rstrip("0123456789")
        place = Place(
            file=self.file.replace("\\", "/"),
            sheet=self.sheet,
            sheet_row=int(self.cell.removeprefix(letters)),
            column=column_index(letters) if letters else None,
        )
        return Anchor(place, typed=self.typed, row=tuple(self.row), copy=self.nth, value=None)


class CellDecision(CellReference):
    """One entry of [[cell]]: a value to read instead of the typed one, or a finding to overrule."""

    value: Text | None = None
    right: str | None = None  # the code of the finding that is overruled
    note: str = ""

    def anchor(self) -> Anchor:
        return super().anchor()._replace(value=self.value)

    @model_validator(mode="after")
    def _check_keys_together(self) -> Self:
        if (self.value is None) == (self.right is None):
            raise ValueError('Give either "value" or "right", and not both.')
        names_a_row = self.cell.isdecimal()
        if self.value is not None and (self.typed is None or names_a_row):
            raise ValueError('With "value", give a cell such as "E14", and in "typed" what that cell holds now.')
        if self.right is not None and not can_be_right(self.right):
            codes = [code for code in catalogue() if can_be_right(code)]
            raise ValueError(f'"{self.right}" cannot be marked as right. {did_you_mean(self.right, codes)}')
        return self


class LinkDecision(ConfigSection):
    """One entry of [[link]]: whether two rows belong to the same profile."""

    same: bool
    one: CellReference
    other: CellReference
    note: str = ""


class PlaceDecision(CellReference):
    """One entry of [[place]]: where the profile lies to which the cell belongs."""

    x: float  # the easting or the longitude
    y: float
    crs: CrsCode = None  # by default, that of the project's maps
    note: str = ""


Decision = CellDecision | LinkDecision | PlaceDecision


class Decisions(ConfigSection):
    """The whole decisions file."""

    version: int = VERSION
    cell: list[CellDecision] = []
    link: list[LinkDecision] = []
    place: list[PlaceDecision] = []

    def spots(self) -> Iterator[CellReference]:
        """Every cell and row that a decision points to."""
        yield from self.cell
        for link in self.link:
            yield from (link.one, link.other)
        yield from self.place

    def of_kind(self, kind: str) -> list[Any]:
        """The list under one of the file's headings."""
        return getattr(self, kind)


def can_be_right(code: str) -> bool:
    """Whether a user may overrule findings of this code."""
    if code in ERRORS_THAT_CAN_BE_RIGHT:
        return True
    is_warning = code in catalogue() and catalogue()[code].severity == "warning"
    return is_warning and code != "decision_stale"


def read_decisions(path: Path) -> Decisions:
    """A file that does not exist holds no decisions."""
    if not path.exists():
        return Decisions()
    toml = retry_while_held(partial(TomlFile, path, repeated_tables=get_args(Kind)))
    version = toml.data.get("version")
    if isinstance(version, int) and version > VERSION:
        raise SoilbookError(f"{path} was written by a newer soilbook (format {version}); upgrade soilbook.")
    try:
        return Decisions.model_validate(toml.data)
    except ValidationError as error:
        raise toml.error_for(main_problem(error), Decisions) from error


def add_decision(path: Path, decision: Decision) -> None:
    """Saves a decision in place of any earlier one on the same subject. The user's comments in the file stay."""
    change_decisions(path, add=[decision])


def change_decisions(path: Path, *, add: Sequence[Decision] = (), remove: Sequence[Decision] = ()) -> list[Decision]:
    """Adds and removes decisions in one step. Returns those that were removed, or replaced by new ones."""
    added = {_subject(decision): decision for decision in add}
    unwanted = {decision.model_dump_json() for decision in remove}
    removed: list[Decision] = []

    def edit(text: str) -> str:
        decisions = read_decisions(path)
        entries = [
            (kind, index)
            for kind in get_args(Kind)
            for index, decision in enumerate(decisions.of_kind(kind))
            if _subject(decision) in added or (unwanted and decision.model_dump_json() in unwanted)
        ]
        removed[:] = [decisions.of_kind(kind)[index] for kind, index in entries]
        return _edited_text(path, text, decisions, add=list(added.values()), remove=entries)

    edit_file(path, edit)
    return removed


def remove_decision(path: Path, kind: str, index: int, shown: str | None = None) -> None:
    """`shown` is the decision as the user saw it, in JSON. If another one has that index, nothing is removed."""

    def edit(text: str) -> str:
        decisions = read_decisions(path)
        stored = decisions.of_kind(kind)
        if not 0 <= index < len(stored) or shown not in (None, stored[index].model_dump_json()):
            raise SoilbookError(say("The decisions file has changed. Load the page again."))
        return _edited_text(path, text, decisions, add=[], remove=[(kind, index)])

    edit_file(path, edit)


def _kind_of(decision: Decision) -> Kind:
    if isinstance(decision, LinkDecision):
        return "link"
    return "place" if isinstance(decision, PlaceDecision) else "cell"


def _subject(decision: Decision) -> object:
    """A key that is equal for two decisions about the same thing."""
    if isinstance(decision, LinkDecision):
        return frozenset({_row_key(decision.one), _row_key(decision.other)})
    letters = re.sub(r"\d", "", decision.cell)
    overruled_code = decision.right if isinstance(decision, CellDecision) else None
    return _kind_of(decision), _row_key(decision), letters, overruled_code


def _row_key(spot: CellReference) -> tuple[object, ...]:
    """A row is known by its content where that was recorded, since its number may have changed."""
    return spot.file, spot.sheet, tuple(spot.row) or spot.cell, spot.nth


def _edited_text(
    path: Path, text: str, decisions: Decisions, *, add: list[Decision], remove: list[tuple[str, int]]
) -> str:
    """The file's text after the change, which is also made in `decisions`. It is sure to read back as those.

    `remove` holds the kind and the index of each entry, in ascending order.
    """
    for kind, index in reversed(remove):
        del decisions.of_kind(kind)[index]
    for decision in add:
        decisions.of_kind(_kind_of(decision)).append(decision)
    closed_text = (text or NEW_FILE_TEXT).rstrip() + "\n"  # an editor may leave the last line open
    for candidate in _candidate_texts(closed_text, add=add, remove=remove):
        with suppress(ValueError):  # which both invalid TOML and invalid decisions raise
            if Decisions(**tomllib.loads(candidate)).model_dump() == decisions.model_dump():
                return candidate
    raise SoilbookError(
        f"{path} cannot be changed without harm to its other decisions, so the decision is not saved; "
        "write each of them under its own [[cell]], [[link]] or [[place]]."
    )


def _candidate_texts(text: str, *, add: list[Decision], remove: list[tuple[str, int]]) -> Iterator[str]:
    """The quick way comes first, since tomlkit takes a second to parse a thousand decisions."""
    import tomlkit  # slow to import, and only the pages save decisions

    tables = [(_kind_of(decision), decision.model_dump(exclude_defaults=True)) for decision in add]
    appended = "".join("\n" + tomlkit.dumps({kind: [table]}) for kind, table in tables)
    yield _without_tables(text, remove) + appended

    document: Any = tomlkit.parse(text)
    for kind, index in reversed(remove):
        del document[kind][index]
    for kind, table in tables:
        if not document.get(kind):
            document.pop(kind, None)
            document[kind] = tomlkit.aot()  # an array of tables, written with [[double brackets]]
        document[kind].append(table)
    yield document.as_string()


def _without_tables(text: str, remove: list[tuple[str, int]]) -> str:
    """Cuts the text at each [[heading]], and leaves out the parts that hold these entries."""
    preamble, *parts = re.split(r"^(?=\[\[)", text, flags=re.MULTILINE)
    counts: dict[str, int] = {}
    kept = [preamble]
    for part in parts:
        kind = part.partition("]]")[0].strip("[ ")
        index = counts.get(kind, 0)
        counts[kind] = index + 1
        if (kind, index) not in remove:
            kept.append(part)
    return "".join(kept).rstrip() + "\n"
