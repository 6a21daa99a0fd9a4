"""The decisions file: what a user has settled without touching a workbook."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.lexicon import read_toml, toml_text
from soilbook.config.project import Table
from soilbook.config.spelling import number_text
from soilbook.db.findings import Place, catalogue, column_index

VERSION = 1
OPENING = f"""# Decisions about this survey's cells and links. soilbook replays them on each run.
# `row` is the whole row as typed, by which it is found again after rows are inserted.
version = {VERSION}
"""
# Other errors leave no value to use.
ERRORS_THAT_CAN_BE_RIGHT = ("impossible_value", "unit_does_not_fit", "row_too_long")
Text = Annotated[str, BeforeValidator(lambda value: number_text(value) if type(value) in (int, float) else value)]


class Anchor(NamedTuple):
    """A cell or a row as it was when the user decided."""

    place: Place
    typed: str | None
    row: tuple[str, ...]
    copy: int
    value: str | None  # to read in its place


class Spot(Table):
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


class LinkDecision(Table):
    same: bool
    one: Spot
    other: Spot
    note: str = ""


class Decisions(Table):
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
    data = read_toml(path)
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
    earlier, document = getattr(read_decisions(path), kind), _document(path)
    for index in reversed(range(len(earlier))):
        if _subject(earlier[index]) == _subject(decision):
            del document[kind][index]
    if not document.get(kind):
        document.pop(kind, None)
        document[kind] = tomlkit.aot()
    document[kind].append(decision.model_dump(exclude_defaults=True))
    _save(path, document)


def remove_decision(path: Path, kind: str, index: int) -> None:
    document = _document(path)
    del document[kind][index]
    _save(path, document)


def _subject(decision: CellDecision | LinkDecision) -> object:
    def name(spot: Spot) -> tuple[object, ...]:
        return spot.file, spot.sheet, tuple(spot.row) or spot.cell, spot.nth

    if isinstance(decision, LinkDecision):
        return {name(decision.one), name(decision.other)}
    return name(decision), re.sub(r"\d", "", decision.cell), decision.right


def _document(path: Path) -> Any:
    import tomlkit

    return tomlkit.parse(toml_text(path) if path.exists() else OPENING)


def _save(path: Path, document: Any) -> None:
    draft = path.with_name(f".{path.name}.new")
    text = re.sub(r"\n*^\[\[", "\n\n[[", document.as_string().replace("\r\n", "\n"), flags=re.MULTILINE)
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(re.sub(r"(?m)^(# (?!`row`).*)\n\n\[\[", r"\1\n[[", text))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise SoilbookError(f"{path} cannot be written ({error.strerror}); the decision is not saved.") from error
