"""Parses a file name such as `C_1, str 079-081, <typist>.xlsx` into its notebook, pages and typist."""

import re
from pathlib import PurePosixPath
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import by_shape, text_key, tidy

_WORD_AND_NUMBERS = re.compile(r"(?P<word>[^\W\d_]{2,})[._ ]*(?P<first>\d{1,5})(?:\s*[-_]\s*(?P<last>\d{1,5}))?")
_NUMBERED_NOTEBOOK = re.compile(r"(?P<kind>MP|C)[_ -]?(?P<number>\d+)(?![\dA-Z])")
_UNNUMBERED_NOTEBOOK = re.compile(r"(?P<kind>MP|C)(?![\dA-Z])")
_SEPARATORS = " ,;_-"


class PageRange(NamedTuple):
    """The pages of a notebook that one file holds, with both ends included."""

    first: int
    last: int


class FileName(NamedTuple):
    """What a file's name says. A part that it does not give is None."""

    kind: str | None = None  # "MP" for mechanical and physical analyses, "C" for chemical ones
    notebook: str | None = None
    pages: PageRange | None = None
    typist: str | None = None


def parse_file_name(file: str, vocabulary: Vocabulary) -> FileName:
    """`file` is a path with forward slashes. The notebook may also be named by the file's folder."""
    path = PurePosixPath(file)
    stem = tidy(path.stem)
    folder = tidy(path.parent.name)
    pages_match = _find_pages(stem, vocabulary)
    if pages_match is None:
        return _parse_notebook(stem, has_pages=False) or _parse_notebook(folder, has_pages=False) or FileName()

    first, last = sorted((int(pages_match["first"]), int(pages_match["last"] or pages_match["first"])))
    before_pages = stem[: pages_match.start()].strip(_SEPARATORS)
    after_pages = stem[pages_match.end() :].strip(_SEPARATORS)
    name = (
        _parse_notebook(stem, has_pages=True)
        or _parse_notebook(folder, has_pages=True)
        or FileName(notebook=before_pages or path.parent.name or "notebook")
    )
    return name._replace(pages=PageRange(first, last), typist=after_pages or None)


def _find_pages(stem: str, vocabulary: Vocabulary) -> re.Match[str] | None:
    page_words = {text_key(word) for word in vocabulary.words["page"]}
    return next((match for match in _WORD_AND_NUMBERS.finditer(stem) if text_key(match["word"]) in page_words), None)


def _parse_notebook(text: str, *, has_pages: bool) -> FileName | None:
    """The kind and the notebook that the text starts with.

    In a name without pages, the text must be nothing more, since "C14 dates" is no notebook.
    """
    text = by_shape(text.upper().replace("МП", "MP"))
    numbered = _NUMBERED_NOTEBOOK.match(text)
    if numbered and (has_pages or numbered.end() == len(text)):
        return FileName(numbered["kind"], notebook=f"{numbered['kind']}_{int(numbered['number'])}")
    unnumbered = _UNNUMBERED_NOTEBOOK.match(text)
    if unnumbered and has_pages:
        return FileName(unnumbered["kind"], notebook=unnumbered["kind"])
    return None
