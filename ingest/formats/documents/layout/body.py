"""Finds the lines that are a table's rows, and joins the lines of a cell whose text wraps."""

import re
from collections import defaultdict
from itertools import pairwise
from statistics import median

from soilbook.ingest.formats.documents.content import GridRow, Text, joined
from soilbook.ingest.formats.documents.layout.columns import Column, add_phrase, columns_under
from soilbook.ingest.formats.documents.layout.lines import PageLine, Phrase
from soilbook.ingest.formats.documents.layout.ruling import Ruling
from soilbook.ingest.formats.documents.statements import is_caption, read_statements
from soilbook.ingest.formats.documents.terms import Terms, is_range

# These are distances between lines, in heights of the text.
_MAX_ROW_DISTANCE = 4.5
_MAX_WRAP_DISTANCE = 1.8

_MAX_STRETCHED_SPACE = 1.5
_MIN_WORDS_IN_SENTENCE = 3
_MAX_LINES_BETWEEN_ROWS = 6
_WRAP_SHARE = 0.85  # of the distance between rows; a line that stands closer belongs to the row
_MAX_PHRASES_IN_HEADING = 2


class LineJudge:
    """Tells the kinds of line on one page apart."""

    def __init__(self, terms: Terms, ruling: Ruling) -> None:
        self.terms = terms
        self.ruling = ruling
        self._data_lines: dict[PageLine, bool] = {}

    def is_data(self, line: PageLine) -> bool:
        """Whether the line holds a row's values."""
        if line not in self._data_lines:
            self._data_lines[line] = self._is_data(line)
        return self._data_lines[line]

    def _is_data(self, line: PageLine) -> bool:
        texts = line.texts
        if len(texts) == 1 or self._is_justified_prose(line):
            return False
        is_all_dashes = len(texts) > 2 and all(map(self.terms.is_placeholder, texts[1:]))
        if not (is_all_dashes or self.terms.is_data_row(texts)):
            return False
        number_count = sum(phrase.is_numeric for phrase in line.phrases)
        if len(texts) > _MAX_PHRASES_IN_HEADING and number_count > 1 and not any(text.endswith(":") for text in texts):
            return True
        is_labelled_value = texts[0][-1].isdigit() and line.phrases[1].is_numeric  # "Profile 3   6.5"
        return is_labelled_value or not self.is_statement(line)

    def _is_justified_prose(self, line: PageLine) -> bool:
        """Whether the line falls into phrases only because its spaces are stretched to fill it."""
        phrases = line.phrases
        narrow_gaps = sum(
            right.left - left.right < _MAX_STRETCHED_SPACE * line.height for left, right in pairwise(phrases)
        )
        word_count = len(re.findall(r"[^\W\d_]{3,}", " ".join(line.texts)))
        is_wordy = word_count > max(sum(phrase.is_numeric for phrase in phrases), _MIN_WORDS_IN_SENTENCE)
        return is_wordy and narrow_gaps > len(phrases) / 2 and len(self.ruling.walls_at(line.middle)) <= 2

    def is_statement(self, line: PageLine) -> bool:
        """Whether the line is a heading, a caption, or a fact about the profile."""
        if is_caption(line.texts[0]):
            return True
        statements = read_statements(line.as_line(), self.terms)
        has_separator = any(":" in text or "=" in text for text in line.texts)
        if len(line.phrases) > _MAX_PHRASES_IN_HEADING and not has_separator:  # "Profile   A   B" may be a header
            return any(fact.field == "label" and fact.value.text in line.texts[0].split() for fact in statements)
        if has_separator:
            return bool(statements)
        # "Profile   X" and "Depth   0-20" are lines of a table.
        return any(fact.field != "depth" and not self.terms.any_field(fact.value.text) for fact in statements)


def find_body_end(lines: list[PageLine], start: int, judge: LineJudge) -> int:
    """The index after the last line of the rows that begin at `start`."""
    columns: list[Column] = []
    end = start
    for index in range(start, len(lines)):
        line = lines[index]
        if index > start and not _is_near(lines[index - 1], line):
            break
        if judge.is_data(line):
            if sum(len(_separate(columns_under(columns, phrase))) > 1 for phrase in line.phrases) > 1:
                break
            for phrase in line.phrases:
                add_phrase(columns, line, phrase)
            end = index + 1
        elif index - end >= _MAX_LINES_BETWEEN_ROWS or not _fits_among_rows(line, columns, judge):
            break
        elif index == end and _belongs_to_last_row(line, lines[index - 1], columns, judge):
            end = index + 1
    return end


def _is_near(upper: PageLine, lower: PageLine) -> bool:
    return upper.middle < lower.middle and upper.distance_to(lower) <= _MAX_ROW_DISTANCE


def _separate(columns: list[Column]) -> list[Column]:
    """The first column, and those that are surely not a part of it."""
    return [column for column in columns if column is columns[0] or column.shares_line_with(columns[0])]


def _fits_among_rows(line: PageLine, columns: list[Column], judge: LineJudge) -> bool:
    """Prose runs across the columns, and the next table's header has words where this one has numbers."""
    names_over_numbers = 0
    for phrase in line.phrases:
        under = _separate(columns_under(columns, phrase))
        if len(under) > 1:
            return False
        is_name = not phrase.is_numeric and not judge.terms.is_placeholder(phrase.text)
        if is_name and (not under or under[0].kind != "text"):
            names_over_numbers += 1
    field_names = sum(judge.terms.leading_field(text, must_be_sure=True) is not None for text in line.texts)
    has_depths_across = sum(map(is_range, line.texts)) > 1 and len(columns[0].cells) > 1
    return names_over_numbers < 2 and field_names < 2 and not has_depths_across and not judge.is_statement(line)


def _belongs_to_last_row(line: PageLine, above: PageLine, columns: list[Column], judge: LineJudge) -> bool:
    """Whether a line without values is the table's even if no row follows: a depth alone, or the rest of a cell."""
    first = line.phrases[0]
    under = columns_under(columns, first)
    if under and under[0].kind == "range":
        return first.is_numeric
    if not under or above.distance_to(line) > _MAX_WRAP_DISTANCE:
        return False
    if judge.ruling.divides(above.middle, line.middle, at=first.centre):
        return False
    return under[0].kind == "text" and (under[0] is not columns[0] or _reads_on(first))


def _reads_on(phrase: Phrase) -> bool:
    return phrase.text[0].islower() or phrase.text[0] == "("


def body_rows(lines: list[PageLine], columns: list[Column], judge: LineJudge) -> list[GridRow]:
    """One row for each line of values, with the lines that wrap from it, and one for each other line."""
    owners = _owners(lines, columns, judge)
    parts: dict[tuple[PageLine, int], list[Text]] = defaultdict(list)
    for position, column in enumerate(columns):
        for line, phrase in sorted(column.cells, key=lambda cell: (cell[0].middle, cell[1].left)):
            parts[owners[line], position].append(phrase.as_text())
    return [
        [joined(parts[line, position]) if (line, position) in parts else None for position in range(len(columns))]
        for line in lines
        if owners[line] is line
    ]


def _owners(lines: list[PageLine], columns: list[Column], judge: LineJudge) -> dict[PageLine, PageLine]:
    """For each line, the line of the row that it belongs to."""
    data_lines = list(filter(judge.is_data, lines))
    row_distance = median([upper.distance_to(lower) for upper, lower in pairwise(data_lines)] or [_MAX_ROW_DISTANCE])
    ruled_count = sum(bool(judge.ruling.between(upper.middle, lower.middle)) for upper, lower in pairwise(data_lines))
    is_ruled = ruled_count > 0.8 * (len(data_lines) - 1)
    owners = {line: line for line in lines}
    for index, line in enumerate(lines):
        if judge.is_data(line) or any(phrase.is_numeric for phrase in line.phrases):
            continue
        at = line.phrases[0].centre
        candidates = [
            other for other in data_lines if not judge.ruling.divides(*sorted((line.middle, other.middle)), at=at)
        ]
        if not candidates:
            continue
        nearest = min(candidates, key=line.distance_to)
        above = owners[lines[index - 1]] if index else None
        is_in_first_column = columns[0] in columns_under(columns, line.phrases[0])
        if is_ruled or line.distance_to(nearest) < 1:
            owners[line] = nearest
        elif above in candidates and (_reads_on(line.phrases[0]) or not is_in_first_column):
            owners[line] = above or line
        elif line.distance_to(nearest) < min(_MAX_WRAP_DISTANCE, _WRAP_SHARE * row_distance):
            owners[line] = nearest
    return owners
