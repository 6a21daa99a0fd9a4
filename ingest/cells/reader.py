"""Reads one cell of a given field, without looking at any other."""

import re
from datetime import date
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.lexicon import Field, Vocabulary, tokens
from soilbook.config.spelling import number_text, tidy
from soilbook.db.records import Reading
from soilbook.ingest.cells.degrees import NEGATIVE, parse_coordinate
from soilbook.ingest.cells.ditto import has_ditto, is_ditto
from soilbook.ingest.cells.inches import CENTIMETRES_IN, parse_limit, plain_length
from soilbook.ingest.cells.numbers import Number, parse_number
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell, Styled, shown
from soilbook.ingest.tables.headers import matcher_of


class CellRemark(NamedTuple):
    """A finding that has no place yet."""

    code: str
    message: str
    suggestion: str | None = None


Result = tuple[Reading, CellRemark | None]


def unreadable(cell: Cell, title: str, wanted: str, suggestion: str | None = None) -> Result:
    raw = shown(cell)
    if isinstance(cell, Styled) and cell.style == "formula":
        remark = CellRemark(
            "formula_without_value",
            say("The formula {typed} has no saved result. Open the workbook and save it.", typed=raw),
        )
    else:
        remark = CellRemark(
            "unreadable_cell",
            say('{title}: "{raw}" is not {wanted}.', title=say(title), raw=raw, wanted=wanted)
            + ("" if suggestion else " " + say("Type it again from the page.")),
            suggestion,
        )
    return Reading(raw, None, "unreadable"), remark


class CellReader:
    """Reads the cells of one column. `decimal_mark` is the table's, if it has just one."""

    def __init__(self, name: str, vocabulary: Vocabulary, factor: float = 1, decimal_mark: str | None = None) -> None:
        self.name, self.vocabulary, self.factor, self.decimal_mark = name, vocabulary, factor, decimal_mark
        self.field, self.words = vocabulary.field(name), words_of(vocabulary)
        self.known = name in vocabulary.fields or name in vocabulary.properties

    def read(self, cell: Cell) -> Result:
        raw, kind = shown(cell), self.field.type
        text = tidy(raw)
        if isinstance(cell, Styled) and cell.style == "formula":
            return unreadable(cell, self.field.title, "")
        if kind == "text":
            return self._text(cell, raw, text)
        if isinstance(cell, str) and (meaning := self.words.meaning(text)):
            if not self.known and meaning == "ditto" and text.isalpha():
                return Reading(raw, text), None
            return Reading(raw, None, meaning), None
        if kind == "category":
            return self._category(cell, raw, text)
        if kind == "year":
            year = re.search(r"(?<!\d)(?:18|19|20)\d\d(?!\d)", text)
            return (Reading(raw, float(year[0])), None) if year else unreadable(cell, self.field.title, say("a year"))
        return self._number(cell, raw, text)

    def _text(self, cell: Cell, raw: str, text: str) -> Result:
        if is_ditto(text, roman=self.name != "location") or (
            self.words.meaning(text) == "ditto" and not is_ditto(text)
        ):
            return Reading(raw, None, "ditto"), None
        if self.name == "location" and has_ditto(text):
            return Reading(raw, text, "ditto"), None
        if self.words.meaning(text) == "missing" and (not text.isalpha() or text in ("NA", "nan", "NaN", "NULL")):
            return Reading(raw, None, "missing"), None
        if isinstance(cell, Styled) and isinstance(cell.value, date) and self.name in ("label", "site"):
            day = cell.value
            typed = f"{day.month}/{day.year % 100}" if cell.style == "month-year" else f"{day.day}/{day.month}"
            return Reading(raw, typed, None, "date"), CellRemark(
                "doubtful_repair",
                say(
                    'The label became the date {typed}, and is read as "{other_typed}". Type it again as text.',
                    typed=raw,
                    other_typed=typed,
                ),
            )
        return Reading(raw, " ".join(raw.split())), None

    def _category(self, cell: Cell, raw: str, text: str) -> Result:
        ranks = category_ranks(text, self.field)
        if len(ranks) == 1:
            return Reading(raw, float(ranks.pop())), None
        names = {rank: name for name, rank in reversed(self.field.categories.items())}
        return unreadable(
            cell, self.field.title, say("one of {names}", names=", ".join(names[rank] for rank in sorted(names)))
        )

    def _number(self, cell: Cell, raw: str, text: str) -> Result:
        factor, field = self.factor, self.field
        if isinstance(cell, Styled):
            if not isinstance(cell.value, int | float):
                if not self.known:
                    return Reading(raw, raw), None
                assert isinstance(cell.value, date)
                day = cell.value
                typed = f"{day.month}.{day.year % 100}" if cell.style == "month-year" else f"{day.day}.{day.month}"
                return unreadable(cell, field.title, say("a number but a date"), typed)
            if cell.style == "percent" and field.unit == "%":
                value = float(number_text(cell.value * 100))
                return Reading(raw, value, None, "percent"), CellRemark(
                    "number_repaired",
                    say(
                        "{title}: the cell shows {typed}, and is read as {value:g}.",
                        title=say(field.title),
                        typed=raw,
                        value=value,
                    ),
                )
            number: Number | None = Number(cell.value)
        elif isinstance(cell, str):
            number = parse_number(text)
            if number is None and self.known:
                number, factor = self._with_unit(raw, text)
        else:
            number = Number(cell or 0)
        if (
            number is None
            and self.name == "bottom_cm"
            and re.fullmatch(r"[>≥]? ?[\d.,]* ?\+?(?: ?(?:in|ft|\"))? ?\+?", plain_length(raw))
            and re.search("[+>≥]", text)
        ):
            return Reading(raw, None, ">"), None  # open-ended
        if number is None:
            if not self.known:
                return Reading(raw, " ".join(raw.split())), None
            return unreadable(
                cell, field.title, say("a coordinate") if field.type == "coordinate" else say("a number"), _mended(text)
            )
        if number.doubtful and number.mark != self.decimal_mark and (doubt := self._decimals_or_thousands(raw, number)):
            return doubt
        value = float(number.value) if factor == 1 else float(number_text(number.value * factor))
        if factor == 1 and value >= 1000 and (repair := self._lost_comma(cell, raw, value)):
            return repair
        return Reading(raw, value, number.qualifier, None if factor == 1 else "unit"), None

    def _with_unit(self, raw: str, text: str) -> tuple[Number | None, float]:
        if self.field.type == "coordinate":
            coordinate = parse_coordinate(raw, self.words)
            if coordinate is None:
                return parse_number(text.removesuffix(" m")), 1
            is_negative = coordinate.minus or self.words.hemisphere(coordinate.letter or "") in NEGATIVE
            return Number(-coordinate.size if is_negative else coordinate.size), 1
        if self.field.type == "limit" and (limit := parse_limit(raw)):
            length, unit = limit
            centimetres = CENTIMETRES_IN[unit] if unit else self.factor
            return Number(round(length * centimetres, 4) / centimetres), centimetres
        if self.field.quantity == "speed" and (power := re.fullmatch(r"10 ?- ?(\d)", text)):
            return Number(10.0 ** -int(power[1])), self.factor
        parts = re.fullmatch(r"(.*?\d) ?([^\d\s.,?].*)", text)
        if (
            parts
            and matcher_of(self.vocabulary).is_unit(parts[2])
            and (factor := self.vocabulary.factor(self.field, parts[2]))
        ):
            return parse_number(parts[1]), factor
        return None, 1

    def _decimals_or_thousands(self, raw: str, number: Number) -> Result | None:
        """For "5,860" in a table that does not use that mark for decimals elsewhere."""
        thousands = float(round(number.value * 1000))
        if self.field.type == "coordinate":
            return (Reading(raw, thousands), None) if self.decimal_mark or number.value > 180 else None
        if self.known and not self.field.is_plausible(thousands * self.factor):
            return None
        if self.decimal_mark is None and number.mark == ".":
            return None
        value = thousands if self.decimal_mark else number.value
        return Reading(
            raw, value * self.factor, number.qualifier, "thousands" if self.decimal_mark else None
        ), CellRemark(
            "ambiguous_number",
            say(
                '{title}: "{typed}" may be {value:g} or {thousands:g}. It is read as {other_value:g}; type it plainly.',
                title=say(self.field.title),
                typed=raw,
                value=number.value,
                thousands=thousands,
                other_value=value,
            ),
        )

    def _lost_comma(self, cell: Cell, raw: str, value: float) -> Result | None:
        """An English Excel reads "5,860" as 5860."""
        field = self.field
        if value % 1 or value in self.words.codes or field.is_plausible(value) or not field.is_plausible(value / 1000):
            return None
        message = say(
            "{title} {typed} is read as {value:g}: its decimal comma was taken for thousands.",
            title=say(field.title),
            typed=raw,
            value=value / 1000,
        )
        alone = not any(field.is_plausible(value / power) for power in (10, 100, 10_000))
        sure = alone or (isinstance(cell, Styled) and cell.style == "grouped")
        return Reading(raw, value / 1000, None, "thousands"), CellRemark(
            "number_repaired" if sure else "doubtful_repair", message
        )


def category_ranks(text: str, field: Field) -> set[int]:
    """The categories that the text may name: by its rank, in full, or with each word cut short."""
    if text.isdecimal() and len(text) < 4:
        return {int(text)} & set(field.categories.values())
    typed = tokens(text)
    names = {tuple(tokens(name)): rank for name, rank in field.categories.items()}
    if tuple(typed) in names:
        return {names[tuple(typed)]}
    if "?" in text:
        return set()
    return {
        rank for words, rank in names.items() if len(words) == len(typed) and all(map(str.startswith, words, typed))
    }


def _mended(text: str) -> str | None:
    """The number that a doubled mark or a letter for a digit would give."""
    mended = re.sub(r"\s*[.,;]+\s*", ".", text).translate(str.maketrans("oOоОlI", "000011"))
    number = parse_number(mended) if re.search(r"\d", text) and mended.count(".") < 2 else None
    return number_text(number.value) if number else None
