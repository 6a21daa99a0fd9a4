"""The decisions file, in which a user corrects a cell, overrules a finding or links rows without editing a workbook.

The models come first. Below them are the functions that read the file and change it.
"""

import os
import re
import threading
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import say
from soilbook.config.project import ConfigSection
from soilbook.config.spelling import number_text
from soilbook.config.toml_files.allowed_values import expecting
from soilbook.config.toml_files.reading import TomlFile, read_text
from soilbook.config.toml_files.value_errors import main_problem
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
LOCK_WAIT = 60  # seconds
MOST_ATTEMPTS = 20  # to save into a file that something else keeps changing
_thread_lock = threading.Lock()  # threads queue here, and processes at the lock file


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


Decision = CellDecision | LinkDecision


class Decisions(ConfigSection):
    """The whole decisions file."""

    version: int = VERSION
    cell: list[CellDecision] = []
    link: list[LinkDecision] = []

    def spots(self) -> Iterator[CellReference]:
        """Every cell and row that a decision points to."""
        yield from self.cell
        for link in self.link:
            yield from (link.one, link.other)

    def of_kind(self, kind: str) -> list[Any]:
        """The list under the heading "cell" or "link"."""
        return self.cell if kind == "cell" else self.link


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
    toml = retry_while_held(partial(TomlFile, path, repeated_tables=("cell", "link")))
    version = toml.data.get("version")
    if isinstance(version, int) and version > VERSION:
        raise SoilbookError(f"{path} was written by a newer soilbook (format {version}); upgrade soilbook.")
    try:
        return Decisions.model_validate(toml.data)
    except ValidationError as error:
        raise toml.error_for(main_problem(error), Decisions) from error


def add_decision(path: Path, decision: Decision) -> None:
    """Saves a decision in place of any earlier one on the same subject. The user's comments in the file stay."""
    import tomlkit  # slow to import, and only the review page saves decisions

    kind = "cell" if isinstance(decision, CellDecision) else "link"

    def add(decisions: Decisions, document: Any) -> None:
        stored = decisions.of_kind(kind)
        for index in reversed(range(len(stored))):
            if _subject(stored[index]) == _subject(decision):
                del stored[index]
                del document[kind][index]
        if not document.get(kind):
            document.pop(kind, None)
            document[kind] = tomlkit.aot()  # an array of tables, written with [[double brackets]]
        stored.append(decision)
        document[kind].append(decision.model_dump(exclude_defaults=True))

    _edit_file(path, add)


def remove_decision(path: Path, kind: str, index: int, shown: str | None = None) -> None:
    """`shown` is the decision as the user saw it, in JSON. If another one has that index, nothing is removed."""

    def remove(decisions: Decisions, document: Any) -> None:
        stored = decisions.of_kind(kind)
        if not 0 <= index < len(stored) or shown not in (None, stored[index].model_dump_json()):
            raise SoilbookError(say("The decisions file has changed. Load the page again."))
        del stored[index]
        del document[kind][index]

    _edit_file(path, remove)


def _subject(decision: Decision) -> object:
    """A key that is equal for two decisions about the same thing."""
    if isinstance(decision, LinkDecision):
        return {_row_key(decision.one), _row_key(decision.other)}
    letters = re.sub(r"\d", "", decision.cell)
    return _row_key(decision), letters, decision.right


def _row_key(spot: CellReference) -> tuple[object, ...]:
    """A row is known by its content where that was recorded, since its number may have changed."""
    return spot.file, spot.sheet, tuple(spot.row) or spot.cell, spot.nth


def _edit_file(path: Path, edit: Callable[[Decisions, Any], None]) -> None:
    """Reads, edits and writes the file, one writer at a time. When this returns, the change is on the disk.

    `edit` makes its change twice: in the decisions, and in the TOML document that has the user's comments.
    The document is saved only if it reads back as those decisions.
    """
    import tomlkit  # both are slow to import, and only the review page saves decisions
    from filelock import FileLock, Timeout

    path = path.resolve()  # a link to a shared file stays a link
    try:
        with _thread_lock, FileLock(path.with_name(f".{path.name}.lock"), timeout=LOCK_WAIT):
            for _ in range(MOST_ATTEMPTS):
                original = _read_bytes(path)
                decisions = read_decisions(path)
                text = retry_while_held(partial(read_text, path)) if original else NEW_FILE_TEXT
                document = tomlkit.parse(text.rstrip() + "\n")  # an editor may leave the last line open
                if _read_bytes(path) != original:
                    continue
                edit(decisions, document)
                if _save_if_unchanged(path, _checked_text(path, document, decisions), original):
                    return
    except Timeout as error:
        raise SoilbookError(f"Another soilbook keeps {path} locked; the decision is not saved.") from error
    except OSError as error:
        raise SoilbookError(f"{path} cannot be written ({error.strerror}); the decision is not saved.") from error
    raise SoilbookError(f"Another program keeps changing {path}; the decision is not saved.")


def _read_bytes(path: Path) -> bytes:
    """A file that does not exist counts as empty."""
    try:
        return retry_while_held(path.read_bytes)
    except FileNotFoundError:
        return b""


def _checked_text(path: Path, document: Any, decisions: Decisions) -> str:
    """The document as text that reads back as these decisions, with a blank line before each if that is harmless."""
    unspaced: str = document.as_string().replace("\r\n", "\n")
    for text in (_with_blank_lines(unspaced), unspaced):
        with suppress(ValueError):  # which both invalid TOML and invalid decisions raise
            if Decisions(**tomllib.loads(text)).model_dump() == decisions.model_dump():
                return text
    raise SoilbookError(
        f"{path} cannot be changed without harm to its other decisions, so the decision is not saved; "
        "write each of them under its own [[cell]] or [[link]]."
    )


def _with_blank_lines(text: str) -> str:
    """Puts one blank line before each [[heading]], unless a user's comment stands right above it."""
    spaced = re.sub(r"\n*^\[\[", "\n\n[[", text, flags=re.MULTILINE)
    return re.sub(r"^(# (?!`row`).*)\n\n\[\[", r"\1\n[[", spaced, flags=re.MULTILINE)


def _save_if_unchanged(path: Path, text: str, original: bytes) -> bool:
    """False if the file is no longer as it was read, which can happen since a text editor takes no lock."""
    draft = path.with_name(f".{path.name}.new")

    def write_draft() -> None:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())

    def replace_if_unchanged() -> bool:
        if _read_bytes(path) != original:
            return False
        draft.replace(path)
        return True

    try:
        retry_while_held(write_draft)
        return retry_while_held(replace_if_unchanged)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
