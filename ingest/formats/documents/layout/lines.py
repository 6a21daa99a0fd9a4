"""Joins a page's words into phrases and lines, in reading order and without the page's number and running head."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import fmean, median

from soilbook.config.spelling import tidy
from soilbook.ingest.formats.documents.content import Line, Text, ends_in_footnote_letter, joined
from soilbook.ingest.formats.documents.layout.ruling import Ruling
from soilbook.ingest.formats.documents.page import PrintedPage, Rule, Word
from soilbook.ingest.formats.documents.terms import is_numeric, is_plain_number, is_range

_MAX_OFFSET_IN_LINE = 0.5  # of the text's height
_MIN_RISE_OF_FOOTNOTE = 0.15
# These are widths of a character.
_MAX_SPACE = 1.55
_MAX_SPACE_IN_RANGE = 3.2
_MAX_SPACE_IN_NUMBER = 0.75  # as in "6 570 000"
_MAX_SPACE_IN_WORD = 0.3
_MIN_HEIGHT = 1.6  # a scan gives the height of the ink, which is less than that of the type

_TYPED_RULE = re.compile(r"[-_=─═—+]{5,}")
_TYPED_WALLS = ("|", "│", "¦", "!")
_LEADER = re.compile(r"[.·…]{4,}$")  # the dots that lead the eye to a number
_MIN_WORDS_IN_PROSE = 5
_MIN_LINES_IN_TEXT_COLUMN = 4
_MARGIN_SHARE = 0.12  # of the page's height, in which a running head may stand
_MAX_PHRASES_IN_RUNNING_HEAD = 3


@dataclass
class Phrase:
    """Words with no more than a space between them."""

    words: list[Word]
    struck: frozenset[Word] = frozenset()

    @cached_property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @cached_property
    def is_numeric(self) -> bool:
        return is_numeric(self.text)

    @property
    def left(self) -> float:
        return self.words[0].left

    @property
    def right(self) -> float:
        return self.words[-1].right

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def is_prose(self) -> bool:
        return len(re.findall(r"[^\W\d_]{2,}", self.text)) >= _MIN_WORDS_IN_PROSE

    def word_texts(self) -> tuple[Text, ...]:
        return tuple(
            Text(word.text, word.box, second_reading=word.second_reading, unstruck="" if word in self.struck else None)
            for word in self.words
        )

    def as_text(self) -> Text:
        return joined(self.word_texts())


@dataclass(eq=False)
class PageLine:
    """The phrases that stand at one height, from left to right."""

    phrases: list[Phrase]
    middle: float  # from the top of the page
    height: float

    @property
    def texts(self) -> list[str]:
        return [phrase.text for phrase in self.phrases]

    def distance_to(self, other: "PageLine") -> float:
        """From middle to middle, in heights of the text. It is 1.2 in ordinary print."""
        return abs(other.middle - self.middle) / max(self.height, other.height)

    def as_line(self) -> Line:
        return Line([phrase.as_text()._replace(words=phrase.word_texts()) for phrase in self.phrases])


def read_lines(page: PrintedPage) -> tuple[list[PageLine], Ruling]:
    """The page's lines, and its rules together with those that are typed as dashes and bars."""
    words = []
    rules = list(page.rules)
    for word in page.words:
        if (rule := _typed_rule(word)) and not _flanks_text(word, page.words):
            rules.append(rule)
        elif (text := _LEADER.sub("", word.text).strip()) and word.bottom > word.top:
            width = (word.right - word.left) * len(text) / len(word.text)
            words.append(word._replace(text=text, right=word.left + width))
    ruling = Ruling(rules)
    return _in_reading_order(_lines_of(words, ruling), ruling), ruling


def _typed_rule(word: Word) -> Rule | None:
    if _TYPED_RULE.fullmatch(word.text):
        return Rule(word.left, _middle(word), word.right, _middle(word))
    if word.text in _TYPED_WALLS:
        centre = (word.left + word.right) / 2
        return Rule(centre, word.top, centre, word.bottom)
    return None


def _flanks_text(word: Word, words: list[Word]) -> bool:
    """Whether these are dashes as in "----- % -----", which show the columns that a unit is for."""
    reach = 2 * (word.right - word.left) / len(word.text)
    return word.text.startswith("--") and any(
        other.top < _middle(word) < other.bottom
        and max(other.left - word.right, word.left - other.right) < reach
        and not _typed_rule(other)
        for other in words
    )


def _middle(word: Word) -> float:
    return (word.top + word.bottom) / 2


def _lines_of(words: list[Word], ruling: Ruling) -> list[PageLine]:
    if not words:
        return []
    usual_height = median(word.bottom - word.top for word in words)
    groups: list[list[Word]] = []
    middle = 0.0
    for word in sorted(words, key=_middle):
        height = max(min(word.bottom - word.top, 1.5 * usual_height), 0.8 * usual_height)
        if not groups or _middle(word) - middle > _MAX_OFFSET_IN_LINE * height or _stands_under(word, groups[-1]):
            groups.append([])
            middle = 0.0
        groups[-1].append(word)
        middle += (_middle(word) - middle) / len(groups[-1])
    return [_line_of(sorted(group, key=lambda word: word.left), ruling) for group in groups]


def _stands_under(word: Word, line: list[Word]) -> bool:
    """In a header with small, tightly set lines, nearness alone would join two of them."""
    centre = (word.left + word.right) / 2
    return any(other.left < centre < other.right and other.bottom <= _middle(word) for other in line)


def _line_of(words: list[Word], ruling: Ruling) -> PageLine:
    words = [words[0], *(word for before, word in pairwise(words) if not _is_footnote_letter(word, before))]
    middle = fmean(map(_middle, words))
    walls = ruling.walls_at(middle)
    character_width = sum(word.right - word.left for word in words) / sum(len(word.text) for word in words)
    gaps = [(after.left - before.right) / max(character_width, 0.1) for before, after in pairwise(words)]
    has_wide_columns = bool(gaps) and median(gaps) > 2 * _MAX_SPACE
    groups = [[words[0]]]
    for index, gap in enumerate(gaps, 1):
        before = words[index - 1]
        word = words[index]
        has_wall = any(before.right - character_width / 2 < wall < word.left + character_width / 2 for wall in walls)
        if has_wall or gap > _widest_space(words, index, has_wide_columns=has_wide_columns):
            groups.append([])
        groups[-1].append(word)
    phrases = [Phrase(group, struck=frozenset(filter(ruling.strikes, group))) for group in groups]
    height = max(median(word.bottom - word.top for word in words), _MIN_HEIGHT * character_width)
    return PageLine(phrases, middle, height)


def _is_footnote_letter(word: Word, before: Word) -> bool:
    """A scan gives a raised letter as a word of its own."""
    if len(word.text) > 1:
        return False
    height = before.bottom - before.top
    is_raised = _middle(before) - _middle(word) > _MIN_RISE_OF_FOOTNOTE * height
    return is_raised and word.left - before.right < height / 2 and ends_in_footnote_letter(before.text + word.text)


def _widest_space(words: list[Word], index: int, *, has_wide_columns: bool) -> float:
    """The widest gap before this word that still joins it to the word on its left."""
    if words[index - 1].text.isalpha() or words[index].text.isalpha():
        return _MAX_SPACE
    before = tidy(words[index - 1].text)
    after = tidy(words[index].text)
    if is_plain_number(after) and (is_plain_number(before) or is_range(before)):
        if has_wide_columns and before.isdecimal() and after.isdecimal():  # a scan may have lost the point of 7.08
            return _MAX_SPACE
        groups_thousands = re.fullmatch(r"\d{1,3} \d{3}(?:[.,]\d+)?", f"{before} {after}")
        return _MAX_SPACE_IN_NUMBER if groups_thousands else _MAX_SPACE_IN_WORD
    for start in (index - 2, index - 1):  # a typist lines up the dashes of "0 -  5" and "80 - 120"
        for end in (index + 1, index + 2):
            text = "".join(word.text for word in words[max(start, 0) : end])
            if is_range(text) and not re.search("[.,]", text) and not (before[-1:] + after[:1]).isdigit():
                return _MAX_SPACE_IN_RANGE
    return _MAX_SPACE


def _in_reading_order(lines: list[PageLine], ruling: Ruling) -> list[PageLine]:
    """Where the text is set in two columns, the left one comes first. A table may stand in either, or across both."""
    gutter = _gutter(lines)
    if gutter is None:
        return lines
    ordered = []
    band: list[PageLine] = []
    for line in lines:
        if any(phrase.left < gutter < phrase.right for phrase in line.phrases):
            ordered += [*_split_band(band, gutter, ruling), line]
            band = []
        else:
            band.append(line)
    return ordered + _split_band(band, gutter, ruling)


def _gutter(lines: list[PageLine]) -> float | None:
    """The middle of the text, if there are lines of prose on each side of it."""
    phrases = [phrase for line in lines for phrase in line.phrases]
    prose = [phrase for phrase in phrases if phrase.is_prose]
    if not prose:
        return None
    middle = (min(phrase.left for phrase in prose) + max(phrase.right for phrase in prose)) / 2
    left_ends = [phrase.right for phrase in prose if phrase.right < middle]
    right_starts = [phrase.left for phrase in prose if phrase.left > middle]
    if min(len(left_ends), len(right_starts)) < _MIN_LINES_IN_TEXT_COLUMN:
        return None
    return (max(left_ends) + min(right_starts)) / 2


def _split_band(band: list[PageLine], gutter: float, ruling: Ruling) -> list[PageLine]:
    with_prose = [index for index, line in enumerate(band) if any(phrase.is_prose for phrase in line.phrases)]
    if len(with_prose) < _MIN_LINES_IN_TEXT_COLUMN:
        return band
    start = with_prose[0]
    end = with_prose[-1] + 1
    words = [word for line in band[start:end] for phrase in line.phrases for word in phrase.words]
    left_lines = _lines_of([word for word in words if word.left < gutter], ruling)
    right_lines = _lines_of([word for word in words if word.left >= gutter], ruling)
    return [*band[:start], *left_lines, *right_lines, *band[end:]]


def is_running_head(lines: list[PageLine], *, page_height: float) -> bool:
    """Whether the first of these lines, which are counted from the page's edge, is its number or its running head."""
    line, *inner = lines
    if (
        _MARGIN_SHARE < line.middle / page_height < 1 - _MARGIN_SHARE
        or len(line.phrases) > _MAX_PHRASES_IN_RUNNING_HEAD
    ):
        return False
    numbers = [phrase.text.strip("-–—() ") for phrase in line.phrases if phrase.is_numeric]
    if not numbers or not all(number.isdecimal() for number in numbers):
        return False
    if len(line.phrases) == 1 or len(inner) < 2:
        return len(numbers) == 1
    return line.distance_to(inner[0]) > 1.3 * inner[0].distance_to(inner[1])
