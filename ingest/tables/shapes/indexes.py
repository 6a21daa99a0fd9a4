"""Finds the families of titles that differ only in a number or a letter, such as "Clay 1", "Clay 2" and "Clay 3"."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

from soilbook.config.spelling import text_key
from soilbook.ingest.tables.shapes.grid import Title
from soilbook.ingest.tables.shapes.groups import title_key

_DIGITS = re.compile(r"\d+")
# A Roman numeral, a horizon's designation or a replicate's letter, as a word of its own
_LETTERS = re.compile(r"(?<![^\W_])(?:[IVX]{1,4}|\d?[OHAEBCR]{1,2}[a-z]{0,2}\d?|[a-fD-F])(?![^\W_])")
_MAX_INDEX_DIGITS = 2
_LAST_WORD = re.compile(r"(?<![^\W\d_]|/)([^\W\d_]+)[\s._#-]*$")  # not the "h" of "cm/h 1"
_FIRST_WORD = re.compile(r"^[\s._-]*([^\W\d_]+)")


class Member(NamedTuple):
    """A title, taken apart at one place."""

    position: int
    mark: str  # the index as it is typed, such as "2" or "II"
    level: int  # the line of the title in which the index stands
    before: str  # the text in that line before the index
    after: str


Family = dict[str, Member]  # by index, from left to right


def find_families(titles: list[Title]) -> list[Family]:
    """The families of one or more titles, the largest first. A title may be in several, as "pH H2O 1" is."""
    families: dict[object, Family] = {}
    for position, title in enumerate(titles):
        for member in _members(title, position):
            texts = title.texts
            texts[member.level] = f"{member.before}\0{member.after}"
            key = title_key(title.with_texts(texts)), member.mark.isdecimal()
            families.setdefault(key, {}).setdefault(member.mark, member)
    return sorted(families.values(), key=len, reverse=True)


def _members(title: Title, position: int) -> Iterator[Member]:
    for level, text in enumerate(title.texts):
        spans = [letters.span() for letters in _LETTERS.finditer(text)]
        for digits in _DIGITS.finditer(text):
            # In "CICPH71" the index is the 1, and in "Clay12" it may be the 12.
            starts = range(max(digits.start(), digits.end() - _MAX_INDEX_DIGITS), digits.end())
            spans += [(start, digits.end()) for start in starts]
        for start, end in spans:
            yield Member(position, text[start:end], level, before=text[:start], after=text[end:])


def repeated_titles(titles: list[Title]) -> list[Family]:
    """The families of titles that are all the same, numbered from left to right."""
    counts: Counter[str] = Counter()
    families: dict[str, Family] = {}
    for position, title in enumerate(titles):
        key = title_key(title)
        if key:
            counts[key] += 1
            index = str(counts[key])
            families.setdefault(key, {})[index] = Member(position, index, level=0, before=title.texts[0], after="")
    return [family for family in families.values() if len(family) > 1]


def word_beside(member: Member) -> str:
    """The word right before the index, as `text_key` folds it."""
    word = _LAST_WORD.search(member.before)
    return text_key(word[1]) if word else ""


def stem(title: Title, member: Member, index_words: Collection[str]) -> Title:
    """The title without its index, and without a word that belongs to the index, as in "pH layer 2"."""
    texts = title.texts
    texts[member.level] = join_around(member.before, member.after)
    plain = title.with_texts(texts)
    first_word = _FIRST_WORD.match(member.after)
    if word_beside(member) in index_words:
        texts[member.level] = join_around(_LAST_WORD.sub("", member.before), member.after)
    elif first_word and text_key(first_word[1]) in index_words:
        texts[member.level] = join_around(member.before, member.after[first_word.end() :])
    has_name_left = any(map(str.isalnum, "".join(texts)))  # the "H" of "1.H+" is no word for a horizon
    return title.with_texts(texts) if has_name_left else plain


def join_around(before: str, after: str) -> str:
    """Joins the text on both sides of something that was taken out, without the signs that set it apart."""
    text = f"{before.rstrip(' _.,:;#-/')} {after.lstrip(' _.,:;-/')}"
    text = re.sub(r"[(\[]\s*[)\]]", " ", text)
    text = re.sub(r"(?<=[(\[]) | (?=[)\]])", "", text)
    return " ".join(text.split())
