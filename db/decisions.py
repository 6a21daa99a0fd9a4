"""The decisions file: what a user has settled without touching a workbook."""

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
from soilbook.config.lexicon import read_toml, toml_text
from soilbook.config.project import ConfigSection
from soilbook.config.spelling import number_text
from soilbook.db.findings import Place, catalogue, column_index
from soilbook.db.outputs.held_files import patiently

VERSION = 1
OPENING = f"""# Decisions about this survey's cells and links. soilbook replays them on each run.
# `row` is the whole row as typed, by which it is found again after rows are inserted.
version = {VERSION}
"""
# Other errors leave no value to use.
ERRORS_THAT_CAN_BE_RIGHT = (
    "impossible_value",
    "unit_does_not_fit",
    "row_too_long",
    "struck_through",
    "coordinate_impossible",
)
LOCK_WAIT = 60  # seconds
MOST_ATTEMPTS = 20  # to save into a file that something else keeps changing
_saving = threading.Lock()  # threads queue here, and processes at the lock file
Text = Annotated[str, BeforeValidator(lambda value: number_text(value) if type(value) in (int, float) else value)]


class Anchor(NamedTuple):
    """A cell or a row as it was when the user decided."""

    place: Place
    typed: str | None
    row: tuple[str, ...]
    copy: int
    value: str | None  # to read in its place


class Spot(ConfigSection):
    file: str
    sheet: str = ""
    cell: Text = Field(pattern=r"^[A-Za-z]{0,3}[1-9]\d{0,6}$")  # a bare number names a row
    typed: Text | None = None
    row: list[Text] = []
    nth: int = Field(default=1, ge=1)  # among rows that are all the same

    def anchor(self) -> Anchor:
        letters = self.cell.rstrip("0123456789")
        column = column_index(letters) if letters else None
        place = Place(self.file.replace("\\", "/"), self.sheet, int(self.cell[len(letters) :]), column)
        return Anchor(place, self.typed, tuple(self.row), self.nth, getattr(self, "value", None))


class CellDecision(Spot):
    value: Text | None = None
    right: str | None = None  # the code of the finding that is overruled
    note: str = ""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.value is None) == (self.right is None):
            raise ValueError("give either value or right")
        if self.value is not None and (self.typed is None or self.cell.isdecimal()):
            raise ValueError('a value needs a cell such as "E14", and typed, what that cell holds now')
        if self.right is not None and not can_be_right(self.right):
            known = [code for code in catalogue() if can_be_right(code)]
            raise ValueError(f'"{self.right}" cannot be marked as right. {did_you_mean(self.right, known)}')
        return self


class LinkDecision(ConfigSection):
    same: bool
    one: Spot
    other: Spot
    note: str = ""


class Decisions(ConfigSection):
    version: int = VERSION
    cell: list[CellDecision] = []
    link: list[LinkDecision] = []

    def spots(self) -> Iterator[Spot]:
        yield from self.cell
        for link in self.link:
            yield from (link.one, link.other)


def can_be_right(code: str) -> bool:
    return code in ERRORS_THAT_CAN_BE_RIGHT or (catalogue().get(code, "?")[0] == "warning" and code != "decision_stale")


def read_decisions(path: Path) -> Decisions:
    if not path.exists():
        return Decisions()
    data = patiently(partial(read_toml, path))
    if isinstance(data.get("version"), int) and data["version"] > VERSION:
        raise SoilbookError(f"{path} was written by a newer soilbook (format {data['version']}); upgrade soilbook.")
    try:
        return Decisions(**data)
    except ValidationError as error:
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        where = " ".join(f"number {part + 1}," if isinstance(part, int) else part for part in problem["loc"])
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        raise SoilbookError(f"{path}: {where.rstrip(',')} is not right: {reason}. Correct or remove it.") from error


def add_decision(path: Path, decision: CellDecision | LinkDecision) -> None:
    """Replaces an earlier decision on the same thing. The user's comments in the file stay."""
    import tomlkit

    kind = "cell" if isinstance(decision, CellDecision) else "link"

    def add(stored: Decisions, document: Any) -> None:
        earlier = getattr(stored, kind)
        for index in reversed(range(len(earlier))):
            if _subject(earlier[index]) == _subject(decision):
                del earlier[index]
                del document[kind][index]
        if not document.get(kind):
            document.pop(kind, None)
            document[kind] = tomlkit.aot()
        earlier.append(decision)
        document[kind].append(decision.model_dump(exclude_defaults=True))

    _change(path, add)


def remove_decision(path: Path, kind: str, index: int, shown: str | None = None) -> None:
    """`shown` is the decision as the user saw it, in JSON. If another one has that index, nothing is removed."""

    def remove(stored: Decisions, document: Any) -> None:
        earlier = getattr(stored, kind)
        if not 0 <= index < len(earlier) or shown not in (None, earlier[index].model_dump_json()):
            raise SoilbookError(say("The decisions file has changed. Load the page again."))
        del earlier[index]
        del document[kind][index]

    _change(path, remove)


def _subject(decision: CellDecision | LinkDecision) -> object:
    def name(spot: Spot) -> tuple[object, ...]:
        return spot.file, spot.sheet, tuple(spot.row) or spot.cell, spot.nth

    if isinstance(decision, LinkDecision):
        return {name(decision.one), name(decision.other)}
    return name(decision), re.sub(r"\d", "", decision.cell), decision.right


def _change(path: Path, edit: Callable[[Decisions, Any], None]) -> None:
    """Reads, edits and writes the file, one writer at a time. When this returns, the change is on the disk.

    `edit` makes its change twice: in the decisions, and in the TOML document that has the user's comments.
    """
    import tomlkit
    from filelock import FileLock, Timeout

    path = path.resolve()  # a link to a shared file stays a link
    try:
        with _saving, FileLock(path.with_name(f".{path.name}.lock"), timeout=LOCK_WAIT):
            for _ in range(MOST_ATTEMPTS):
                before = _content(path)
                decisions = read_decisions(path)
                text = patiently(partial(toml_text, path)) if before else OPENING
                document = tomlkit.parse(text.rstrip() + "\n")  # an editor may leave the last line open
                if _content(path) != before:
                    continue
                edit(decisions, document)
                if _save(path, _checked_text(path, document, decisions), before):
                    return
    except Timeout as error:
        raise SoilbookError(f"Another soilbook keeps {path} locked; the decision is not saved.") from error
    except OSError as error:
        raise SoilbookError(f"{path} cannot be written ({error.strerror}); the decision is not saved.") from error
    raise SoilbookError(f"Another program keeps changing {path}; the decision is not saved.")


def _content(path: Path) -> bytes:
    try:
        return patiently(path.read_bytes)
    except FileNotFoundError:
        return b""


def _checked_text(path: Path, document: Any, decisions: Decisions) -> str:
    """The document as text that reads back as these decisions, with a blank line before each if that is harmless."""
    plain: str = document.as_string().replace("\r\n", "\n")
    spaced = re.sub(r"\n*^\[\[", "\n\n[[", plain, flags=re.MULTILINE)
    spaced = re.sub(r"(?m)^(# (?!`row`).*)\n\n\[\[", r"\1\n[[", spaced)
    for text in (spaced, plain):
        with suppress(ValueError):
            if Decisions(**tomllib.loads(text)).model_dump() == decisions.model_dump():
                return text
    raise SoilbookError(
        f"{path} cannot be changed without harm to its other decisions, so the decision is not saved; "
        "write each of them under its own [[cell]] or [[link]]."
    )


def _save(path: Path, text: str, before: bytes) -> bool:
    """False if the file is no longer as it was read: a text editor takes no lock."""
    draft = path.with_name(f".{path.name}.new")

    def write_draft() -> None:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())

    def replace_if_unchanged() -> bool:
        if _content(path) != before:
            return False
        draft.replace(path)
        return True

    try:
        patiently(write_draft)
        return patiently(replace_if_unchanged)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
