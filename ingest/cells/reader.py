"""Reads one cell as a value of a given field."""

import re
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.lexicon import Field, Vocabulary, tokens
from soilbook.config.spelling import number_text, tidy
from soilbook.db.records import Reading
from soilbook.ingest.cells.annotations import Annotated, has_raised_mark, split_annotations
from soilbook.ingest.cells.degrees import MAX_LONGITUDE, NEGATIVE_HEMISPHERES, parse_coordinate
from soilbook.ingest.cells.ditto import has_ditto, is_ditto
from soilbook.ingest.cells.inches import CENTIMETRES_PER_UNIT, normalise_length, parse_length
from soilbook.ingest.cells.numbers import Number, parse_plain_number
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell, Styled, cell_text

# Other words for "missing", such as "x" or "sd", may be real labels or names.
_MISSING_WORDS_IN_TEXT_COLUMNS = ("NA", "nan", "NaN", "NULL")
_DIGITS_FOR_LOOK_ALIKES = str.maketrans("oOоОlI", "000011")
_LIMIT_AFTER_CODE = re.compile(r"(?P<code>[^\d(]+?) ?(?:\(<?|<) ?(?P<limit>\d[\d.,]*) ?\)?")  # as in "ND (<0.05)"
# 18052023 or 20230518. No month is 19 or 20, so the two cannot be confused.
_PACKED_DATE = re.compile(r"[0-3]?\d[0-3]\d(?P<last>(?:19|20)\d\d)|(?P<first>(?:19|20)\d\d)(?:0\d|1[0-2])[0-3]\d")
_MAX_DEVIATION_IN_BRACKETS = 0.5  # as a share of the value; a larger number may well be a second result
_MIN_ANNOTATIONS_FOR_HABIT = 3
# A column is in another unit if this many of its numbers, and this share of them, fit in no other way.
_MIN_MISFITS_FOR_UNIT = 3
_MIN_MISFIT_SHARE_FOR_UNIT = 0.1


class CellRemark(NamedTuple):
    """A finding that has no place yet."""

    code: str
    message: str
    suggestion: str | None = None


class CellResult(NamedTuple):
    """What was read from one cell, and any remark about it."""

    reading: Reading
    remark: CellRemark | None = None


def unreadable(cell: Cell, *, title: str, expected: str, suggestion: str | None = None) -> CellResult:
    """The result for a cell that does not hold what is `expected`, such as "a number", in the column `title`."""
    raw = cell_text(cell)
    if isinstance(cell, Styled) and cell.style == "formula":
        message = say("The formula {typed} has no saved result. Open the workbook and save it.", typed=raw)
        remark = CellRemark("formula_without_value", message)
    else:
        message = say('{title}: "{raw}" is not {wanted}.', title=say(title), raw=raw, wanted=expected)
        if not suggestion:
            message += " " + say("Type it again from the page.")
        remark = CellRemark("unreadable_cell", message, suggestion)
    return CellResult(Reading(raw, qualifier="unreadable"), remark)


class CellReader:
    """Reads the cells of one column.

    `name` is the column's field, or an unknown column's header. `factor` converts from the column's unit to the
    field's. `decimal_mark` is the table's, if it has just one. `column` holds all the column's cells, which are looked
    at only to judge whether a repair is sure.

    In the methods, `raw` is the cell as a person sees it, and `text` is the same after `tidy`.
    """

    def __init__(
        self,
        name: str,
        vocabulary: Vocabulary,
        *,
        factor: float = 1,
        decimal_mark: str | None = None,
        column: Sequence[Cell] = (),
    ) -> None:
        self.name = name
        self.vocabulary = vocabulary
        self.factor = factor
        self.decimal_mark = decimal_mark
        self.column = column
        self.field = vocabulary.field(name)
        self.words = words_of(vocabulary)
        self.is_unknown_column = name not in vocabulary.fields and name not in vocabulary.properties

    def read(self, cell: Cell) -> CellResult:
        if isinstance(cell, int | float) and self.field.type == "number":  # by far the most common case
            raw = number_text(cell)
            return self._read_number(cell, raw, raw)
        raw = cell_text(cell)
        text = tidy(raw)
        if isinstance(cell, Styled) and cell.style == "formula":
            return unreadable(cell, title=self.field.title, expected="")
        if self.field.type == "text":
            return self._read_text(cell, raw, text)
        meaning = self.words.meaning(text) if isinstance(cell, str) else None
        if meaning == "ditto" and self.is_unknown_column and text.isalpha():  # "II" may be a class
            return CellResult(Reading(raw, text))
        if meaning:
            return self._read_word(raw, text, meaning)
        if self.field.type == "category":
            return self._read_category(cell, raw, text)
        if self.field.type == "year":
            return self._read_year(cell, raw, text)
        return self._read_number(cell, raw, text)

    def _read_word(self, raw: str, text: str, meaning: str) -> CellResult:
        """Reads a word such as "n.d.". A dash or "tr" needs no remark, but a code or an error value gets one."""
        title = say(self.field.title)
        if meaning == "not detected":
            if with_limit := self._read_code_with_limit(raw, text):
                return with_limit
            message = say('{title}: "{typed}" is read as "not detected".', title=title, typed=raw)
            remark = CellRemark("cell_code", message)
        elif self.words.is_no_result_code(text):
            message = say('{title}: "{typed}" is read as "not measured".', title=title, typed=raw)
            remark = CellRemark("cell_code", message)
        elif self.words.is_failed_formula(text):
            message = say(
                '{title}: a formula has failed with {typed}, which is read as "not measured". '
                "Mend the formula, or empty the cell.",
                title=title,
                typed=raw,
            )
            remark = CellRemark("formula_failed", message)
        else:
            return CellResult(Reading(raw, qualifier=meaning))
        return CellResult(Reading(raw, qualifier=meaning, repair="code"), remark)

    def _read_code_with_limit(self, raw: str, text: str) -> CellResult | None:
        """Reads "ND (<0.05)" or "<LOD (0.05)" as "<0.05". Returns None for any other text."""
        match = _LIMIT_AFTER_CODE.fullmatch(text)
        if self.field.type != "number" or not match or self.words.meaning(match["code"]) != "not detected":
            return None
        return self._read_instead(f"<{match['limit']}", raw=raw, repair="code", code="cell_code")

    def _read_instead(self, plain: str, *, raw: str, repair: str, code: str) -> CellResult | None:
        """Reads a plain number in place of the cell's text, and remarks on that. Returns None if it is no number."""
        if parse_plain_number(plain.removesuffix("%").strip()) is None:
            return None
        reading, remark = self._read_number(plain, plain, plain)
        if not isinstance(reading.value, float):
            return None
        message = say('{title}: "{typed}" is read as {number}.', title=say(self.field.title), typed=raw, number=plain)
        reading = reading._replace(raw=raw, repair=reading.repair or repair)
        return CellResult(reading, remark or CellRemark(code, message))

    def _read_text(self, cell: Cell, raw: str, text: str) -> CellResult:
        is_location = self.name == "location"
        meaning = self.words.meaning(text)
        is_ditto_word = meaning == "ditto" and not is_ditto(text)
        if is_ditto_word or is_ditto(text, may_be_numeral=not is_location):
            return CellResult(Reading(raw, qualifier="ditto"))
        if is_location and has_ditto(text):  # a partial ditto, which keeps its text until the row above is known
            return CellResult(Reading(raw, text, qualifier="ditto"))
        if meaning == "missing" and text.startswith("#"):
            return self._read_word(raw, text, meaning)
        is_missing = meaning == "missing" and not self.words.is_no_result_code(text)  # "N.B." may be a name
        if is_missing and (not text.isalpha() or text in _MISSING_WORDS_IN_TEXT_COLUMNS):
            return CellResult(Reading(raw, qualifier="missing"))
        if isinstance(cell, Styled) and isinstance(cell.value, date) and self.name in ("label", "site"):
            label = _typed_before_date(cell.value, cell.style, separator="/")
            message = say(
                'The label became the date {typed}, and is read as "{other_typed}". Type it again as text.',
                typed=raw,
                other_typed=label,
            )
            return CellResult(Reading(raw, label, repair="date"), CellRemark("doubtful_repair", message))
        return CellResult(Reading(raw, " ".join(raw.split())))

    def _read_category(self, cell: Cell, raw: str, text: str) -> CellResult:
        ranks = _category_ranks(text, self.field)
        if len(ranks) == 1:
            return CellResult(Reading(raw, float(ranks.pop())))
        first_name_of_rank = {rank: name for name, rank in reversed(self.field.categories.items())}
        names = ", ".join(name for _, name in sorted(first_name_of_rank.items()))
        return unreadable(cell, title=self.field.title, expected=say("one of {names}", names=names))

    def _read_year(self, cell: Cell, raw: str, text: str) -> CellResult:
        if year := re.search(r"(?<!\d)(?:18|19|20)\d\d(?!\d)", text):
            return CellResult(Reading(raw, float(year[0])))
        if packed_date := _PACKED_DATE.fullmatch(text):
            return CellResult(Reading(raw, float(packed_date["last"] or packed_date["first"])))
        return unreadable(cell, title=self.field.title, expected=say("a year"))

    def _read_number(self, cell: Cell, raw: str, text: str) -> CellResult:
        factor = self.factor
        number: Number | None
        if isinstance(cell, Styled):
            if not isinstance(cell.value, int | float):
                return self._read_date_among_numbers(cell, raw)
            if cell.style == "percent" and self.field.unit == "%":
                return self._read_percent(cell.value, raw)
            number = Number(cell.value)
        elif isinstance(cell, str):
            if has_raised_mark(raw):  # `tidy` has made 4.51 of 4.5¹
                return self._read_annotated(raw) or self._read_non_number(cell, raw, raw)
            number = parse_plain_number(text)
            if number is None and not self.is_unknown_column:
                number, factor = self._parse_with_unit(raw, text)
        else:
            number = Number(cell or 0)

        if number is None:
            repaired = self._read_annotated(raw) or self._read_code_with_limit(raw, text)
            return repaired or self._read_non_number(cell, raw, text)
        if number.is_ambiguous and number.decimal_mark != self.decimal_mark:
            result = self._read_ambiguous_number(raw, number)
            if result:
                return result
        if factor != 1:
            return CellResult(Reading(raw, float(number_text(number.value * factor)), number.qualifier, repair="unit"))
        value = float(number.value)
        if value >= 1000 and self._lost_its_decimal_comma(value) and not self._is_unit_in_doubt:
            return self._restore_decimal_comma(cell, raw, value)
        return CellResult(Reading(raw, value, number.qualifier))

    def _read_annotated(self, raw: str) -> CellResult | None:
        """Reads a number beside a deviation or a footnote mark. Returns None for any other text."""
        annotated = split_annotations(raw)
        if annotated is None or self.field.type not in ("number", "limit"):
            return None
        if not annotated.is_unmistakable and (self.is_unknown_column or self.field.type == "limit"):
            return None
        may_be_code = annotated.mark and annotated.mark.isupper() and raw == annotated.number + annotated.mark
        if may_be_code and self.is_unknown_column:  # such as "093.53A"
            return None
        if annotated.mark == "U":  # the flag for "undetected", beside the detection limit
            return self._read_instead(f"<{annotated.number}", raw=raw, repair="code", code="cell_code")
        may_be_slip = not annotated.is_unmistakable and not self._has_many_annotations  # such as "6b" for 66
        code = "doubtful_repair" if may_be_slip or _may_be_second_result(annotated) else "annotation_dropped"
        repair = "deviation" if annotated.deviation else "footnote"
        return self._read_instead(annotated.number, raw=raw, repair=repair, code=code)

    @cached_property
    def _has_many_annotations(self) -> bool:
        annotated_cells = [cell for cell in self.column if isinstance(cell, str) and split_annotations(cell.strip())]
        return len(annotated_cells) >= _MIN_ANNOTATIONS_FOR_HABIT

    def _read_date_among_numbers(self, cell: Styled, raw: str) -> CellResult:
        """A spreadsheet may have made a date of a number such as 6.8, which is then suggested."""
        if self.is_unknown_column:
            return CellResult(Reading(raw, raw))
        assert isinstance(cell.value, date)
        suggestion = _typed_before_date(cell.value, cell.style, separator=".")
        return unreadable(cell, title=self.field.title, expected=say("a number but a date"), suggestion=suggestion)

    def _read_percent(self, fraction: float, raw: str) -> CellResult:
        """A cell that shows 3.5% holds 0.035."""
        value = float(number_text(fraction * 100))
        message = say(
            "{title}: the cell shows {typed}, and is read as {value:g}.",
            title=say(self.field.title),
            typed=raw,
            value=value,
        )
        return CellResult(Reading(raw, value, repair="percent"), CellRemark("number_repaired", message))

    def _read_non_number(self, cell: Cell, raw: str, text: str) -> CellResult:
        if self.name == "bottom_cm" and _is_open_ended(raw, text):
            return CellResult(Reading(raw, qualifier=">"))
        if self.is_unknown_column:
            return CellResult(Reading(raw, " ".join(raw.split())))
        expected = say("a coordinate") if self.field.type == "coordinate" else say("a number")
        return unreadable(cell, title=self.field.title, expected=expected, suggestion=_suggest_number(text))

    def _parse_with_unit(self, raw: str, text: str) -> tuple[Number | None, float]:
        """Reads a number with a unit or other marks in its cell. Returns it with the factor to the field's unit."""
        if self.field.type == "coordinate":
            return self._parse_signed_coordinate(raw, text), 1
        if self.field.type == "limit" and (length := parse_length(raw)):
            factor = CENTIMETRES_PER_UNIT[length.unit] if length.unit else self.factor
            # Once it is converted, the length has four decimals, as in a depth range.
            return Number(round(length.value * factor, 4) / factor), factor
        if self.field.quantity == "speed" and (power := re.fullmatch(r"10 ?- ?(\d)", text)):  # here, no range
            return Number(10.0 ** -int(power[1])), self.factor
        if number_and_unit := re.fullmatch(r"(.*?\d) ?([^\d\s.,?].*)", text):
            digits, unit = number_and_unit.groups()
            is_unit = unit_finder_of(self.vocabulary).is_unit(unit)
            unit_factor = self.vocabulary.factor(self.field, unit) if is_unit else None
            if unit_factor:
                return parse_plain_number(digits), unit_factor
        return None, 1

    def _parse_signed_coordinate(self, raw: str, text: str) -> Number | None:
        coordinate = parse_coordinate(raw, self.words)
        if coordinate is None:
            return parse_plain_number(text.removesuffix(" m"))
        is_negative = coordinate.has_minus or self.words.hemisphere(coordinate.letter) in NEGATIVE_HEMISPHERES
        return Number(-coordinate.magnitude if is_negative else coordinate.magnitude)

    def _read_ambiguous_number(self, raw: str, number: Number) -> CellResult | None:
        """Reads "5,860" in a table that does not use that mark for decimals elsewhere.

        Returns None where the mark can only be a decimal mark.
        """
        as_thousands = float(round(number.value * 1000))
        table_has_other_mark = self.decimal_mark is not None
        if self.field.type == "coordinate":
            is_metres = table_has_other_mark or number.value > MAX_LONGITUDE
            return CellResult(Reading(raw, as_thousands)) if is_metres else None
        if not self.is_unknown_column and not self.field.is_plausible(as_thousands * self.factor):
            return None
        if not table_has_other_mark and number.decimal_mark == ".":
            return None
        value = as_thousands if table_has_other_mark else number.value
        repair = "thousands" if table_has_other_mark else None
        message = say(
            '{title}: "{typed}" may be {value:g} or {thousands:g}. It is read as {other_value:g}; type it plainly.',
            title=say(self.field.title),
            typed=raw,
            value=number.value,
            thousands=as_thousands,
            other_value=value,
        )
        reading = Reading(raw, value * self.factor, number.qualifier, repair=repair)
        return CellResult(reading, CellRemark("ambiguous_number", message))

    def _lost_its_decimal_comma(self, value: float) -> bool:
        """An English Excel stores "5,860" as 5860: a whole number of which only a thousandth is plausible."""
        if value % 1 or value in self.words.missing_codes:
            return False
        return not self.field.is_plausible(value) and self.field.is_plausible(value / 1000)

    @cached_property
    def _is_unit_in_doubt(self) -> bool:
        """Whether the column's large numbers are rather in another unit, such as mg/kg, than short of a comma."""
        if not self.field.quantity:
            return False
        values = [
            value for cell in self.column if (value := _number_in(cell)) and value not in self.words.missing_codes
        ]
        too_large = [value for value in values if value > 0 and not self.field.is_plausible(value)]
        misfits = [value for value in too_large if value < 1000 or not self._lost_its_decimal_comma(value)]
        if len(misfits) >= max(_MIN_MISFITS_FOR_UNIT, _MIN_MISFIT_SHARE_FOR_UNIT * len(values)):
            return True
        shows_commas = any(isinstance(cell, Styled) and cell.style == "grouped" for cell in self.column)
        return len(too_large) == len(values) >= _MIN_MISFITS_FOR_UNIT and not shows_commas

    def _restore_decimal_comma(self, cell: Cell, raw: str, value: float) -> CellResult:
        message = say(
            "{title} {typed} is read as {value:g}: its decimal comma was taken for thousands.",
            title=say(self.field.title),
            typed=raw,
            value=value / 1000,
        )
        fits_elsewhere = any(self.field.is_plausible(value / divisor) for divisor in (10, 100, 10_000))
        still_shows_comma = isinstance(cell, Styled) and cell.style == "grouped"
        code = "number_repaired" if still_shows_comma or not fits_elsewhere else "doubtful_repair"
        return CellResult(Reading(raw, value / 1000, repair="thousands"), CellRemark(code, message))


def _number_in(cell: Cell) -> float | None:
    if isinstance(cell, str):
        number = parse_plain_number(tidy(cell))
        return number.value if number else None
    value = cell.value if isinstance(cell, Styled) else cell
    return value if isinstance(value, int | float) else None


def _may_be_second_result(annotated: Annotated) -> bool:
    """Whether a number in brackets is too large to be surely a deviation, as in "6.8 (5.9)"."""
    value = _number_in(annotated.number.removesuffix("%"))
    in_brackets = None if annotated.has_plus_minus else _number_in(annotated.deviation)
    return value is not None and in_brackets is not None and in_brackets > _MAX_DEVIATION_IN_BRACKETS * abs(value)


def _typed_before_date(day: date, style: str, *, separator: str) -> str:
    """What was probably typed into a cell that a spreadsheet turned into this date."""
    if style == "month-year":
        return f"{day.month}{separator}{day.year % 100}"
    return f"{day.day}{separator}{day.month}"


def _is_open_ended(raw: str, text: str) -> bool:
    """Whether a bottom such as "+", ">60" or "40 in +" says that the horizon goes on downwards."""
    is_length = re.fullmatch(r"[>≥]? ?[\d.,]* ?\+?(?: ?(?:in|ft|\"))? ?\+?", normalise_length(raw))
    return bool(is_length and re.search("[+>≥]", text))


def _category_ranks(text: str, field: Field) -> set[int]:
    """The categories that the text may name: by its rank, in full, or with each word cut short."""
    if text.isdecimal() and len(text) < 4:
        return {int(text)} & set(field.categories.values())
    typed_words = tuple(tokens(text))
    rank_of_words = {tuple(tokens(name)): rank for name, rank in field.categories.items()}
    if typed_words in rank_of_words:
        return {rank_of_words[typed_words]}
    if "?" in text:
        return set()
    return {
        rank
        for words, rank in rank_of_words.items()
        if len(words) == len(typed_words) and all(map(str.startswith, words, typed_words))
    }


def _suggest_number(text: str) -> str | None:
    """The number that was probably meant by a text with a doubled mark or a letter for a digit, as "6,,8" or "6.O"."""
    corrected = re.sub(r"\s*[.,;]+\s*", ".", text).translate(_DIGITS_FOR_LOOK_ALIKES)
    if not re.search(r"\d", text) or corrected.count(".") > 1:
        return None
    number = parse_plain_number(corrected)
    return number_text(number.value) if number else None
