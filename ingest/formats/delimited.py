"""Reads CSV and TSV in any common encoding, with any separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.sheet import Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SEPARATORS = "\t;,|"  # a tie goes to the earlier one, since commas also mark decimals


def read_delimited(data: bytes, encoding: str | None) -> Sheet:
    text, guessed = _decode(data, encoding)
    text = re.sub(r"\x00+(?=[\t;,|\"\r\n]|\Z)", "", text)  # padding, as fixed-width exports leave
    if re.search("[\x00-\x08]", text[:10_000]):
        raise SoilbookError(say("It is neither a spreadsheet nor a text table; save it again as .xlsx or .csv."))
    text = text.rstrip("\x1a")
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?:\r\n|\r|\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(SEPARATORS, key=lambda candidate: _regularity(text[:200_000], candidate))
    try:
        return _split(text, separator, guessed)
    except SoilbookError:  # a cell that is nothing but one quotation mark is a ditto mark
        edge = re.escape(separator)
        return _split(re.sub(rf'(?<![^{edge}\r\n]) *" *(?![^{edge}\r\n])', '""""', text), separator, guessed)


def _split(text: str, separator: str, guessed: str | None) -> Sheet:
    sheet = Sheet("", delimited=True, guessed_encoding=guessed)
    reader, number, line = csv.reader(io.StringIO(text, newline=""), delimiter=separator), 0, 0
    try:
        for number, cells in enumerate(reader, 1):
            # An unclosed quote, often a ditto mark, swallows the lines below it into one cell.
            if reader.line_num > line + 1 and any(_holds_rows(cell, separator) for cell in cells):
                raise csv.Error
            line = reader.line_num
            sheet.add(number, list(cells))
    except csv.Error as error:
        raise SoilbookError(
            say(
                "Line {line} opens a quotation mark that it does not close; remove it, or write a ditto mark as -II-.",
                line=line + 1,
            )
        ) from error
    return sheet


def _holds_rows(cell: str, separator: str) -> bool:
    lines = cell.splitlines()
    return (
        len(lines) > 1
        and len(re.findall(f"{re.escape(separator)}(?:\\d|$)", "\n".join(lines), re.MULTILINE)) >= 2 * len(lines) - 1
    )


def _regularity(text: str, separator: str) -> float:
    """The share of rows that the separator cuts into the usual number of cells, if that is more than one."""
    try:
        rows = [row for row in islice(csv.reader(io.StringIO(text, newline=""), delimiter=separator), 500) if row]
    except csv.Error:
        rows = [line.split(separator) for line in text.splitlines()]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    # Rows may be ragged, but a wrong separator leaves the right one inside the cells.
    impure = sum("\t" in cell or ";" in cell or ',"' in cell for row in rows for cell in row) / sum(map(len, rows))
    return (widths.total() + widths.most_common(1)[0][1] / 10) / len(rows) - 2 * impure


def _decode(data: bytes, stated: str | None) -> tuple[str, str | None]:
    """The text, and the code page if it had to be told from the letters."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), stated)
    head = data[:4000]
    if encoding is None and head.count(0) > len(head) / 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), None
    except UnicodeDecodeError as error:
        if encoding:
            raise SoilbookError(
                say(
                    "It is not {encoding} text at byte {start}; save it again as CSV UTF-8.",
                    encoding=encoding,
                    start=error.start,
                )
            ) from error
    text = data.decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):  # a few stray bytes in UTF-8
        return text, "UTF-8"
    code_page = _code_page(data[:1_000_000])
    return data.decode(code_page, "replace"), code_page


def _code_page(data: bytes) -> str:
    """General detectors need running text; a table's few words are better told by the alphabets in use."""
    letters = re.findall(rb"[\xc0-\xff]+", data)
    if sum(len(run) for run in letters if len(run) >= 3) > sum(map(len, letters)) / 2:
        return "windows-1251"
    # One byte is both č and è, but è starts no word, ends none and stands before no vowel, k or ž.
    slavic = len(re.findall(r"[ćđšžłąęěřůőű]|\bč|č[aeiouk]|č\b", data.decode("windows-1250", "replace").lower()))
    western = len(re.findall(r"[àáâãçéêíîïñóôõùúûœº]|è[bcdglmnqrstv]", data.decode("windows-1252", "replace").lower()))
    return "windows-1250" if slavic >= western else "windows-1252"
