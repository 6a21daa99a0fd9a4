"""What a file's name tells: `C_1, str 079-081, <typist>.xlsx`."""

import re
from pathlib import PurePosixPath
from typing import NamedTuple

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import by_shape, fold, tidy


class FileName(NamedTuple):
    kind: str | None = None
    notebook: str | None = None
    pages: tuple[int, int] | None = None
    typist: str | None = None


def parse_name(file: str, vocabulary: Vocabulary) -> FileName:
    path = PurePosixPath(file)
    stem, page_words = tidy(path.stem), {fold(word) for word in vocabulary.words["page"]}
    pages, typist = None, None
    for match in re.finditer(r"([^\W\d_]{2,})[._ ]*(\d{1,5})(?:\s*[-_]\s*(\d{1,5}))?", stem):
        if fold(match[1]) in page_words:
            first, last = sorted((int(match[2]), int(match[3] or match[2])))
            pages, typist = (first, last), stem[match.end() :].strip(" ,;_-") or None
            break
    for text in (stem, tidy(path.parent.name)):
        plain = by_shape(text.upper().replace("МП", "MP"))
        if (book := re.match(r"(MP|C)[_ -]?(\d+)(?![\dA-Z])", plain)) and (pages or book.end() == len(plain)):
            return FileName(book[1], f"{book[1]}_{int(book[2])}", pages, typist)
        if pages and (book := re.match(r"(MP|C)(?![\dA-Z])", plain)):
            return FileName(book[1], book[1], pages, typist)
    return FileName(
        None, (stem[: match.start()].strip(" ,;_-") or path.parent.name or "notebook") if pages else None, pages, typist
    )
