"""Decodes a text file, and guesses its encoding where nothing states it."""

import codecs
import re
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Letters in the code pages of DOS, and rare signs in those of Windows
_DOS_LETTER = re.compile(rb"[\x80-\x83\x86-\x89\x8b\x8d\x8f\x90\x94\x98\x9b\x9f\xa1\xa2\xa4\xa6-\xa8\xac-\xae]")
_MIN_SHARE_OF_DOS_LETTERS = 0.2  # among the bytes that are not ASCII
_DECLARED_ENCODING = re.compile(rb"""(?:<\?xml[^>]*encoding|<meta[^>]*charset)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_BYTES_SEARCHED_FOR_DECLARATION = 8192
_BYTES_SAMPLED_FOR_UTF16 = 4000
_BYTES_SAMPLED_FOR_CODE_PAGE = 1_000_000


class DecodedText(NamedTuple):
    """A file's text, and its encoding if that had to be guessed from the letters."""

    text: str
    guessed_encoding: str | None = None


def decode_text(data: bytes, stated_encoding: str | None) -> DecodedText:
    """A byte-order mark counts before the stated encoding. With neither, UTF-8 is tried before any code page."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), stated_encoding)
    if encoding is None:
        encoding = _unmarked_utf16(data[:_BYTES_SAMPLED_FOR_UTF16])
    try:
        return DecodedText(data.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        if encoding:
            message = say(
                "It is not {encoding} text at byte {start}; save it again as CSV UTF-8.",
                encoding=encoding,
                start=error.start,
            )
            raise SoilbookError(message) from error
    text = data.decode("utf-8", "replace")
    valid_non_ascii = len(re.findall("[^\x00-\x7f\ufffd]", text))
    if valid_non_ascii > 2 * text.count("\ufffd"):  # UTF-8 with a few stray bytes
        return DecodedText(text, "UTF-8")
    code_page = _guess_code_page(data[:_BYTES_SAMPLED_FOR_CODE_PAGE])
    return DecodedText(data.decode(code_page, "replace"), code_page)


def decode_markup(data: bytes, stated_encoding: str | None) -> DecodedText:
    """As `decode_text`, for HTML or XML. These may declare their encoding, but exports often declare a wrong one."""
    decoded = decode_text(data, stated_encoding)
    declaration = _DECLARED_ENCODING.search(data[:_BYTES_SEARCHED_FOR_DECLARATION])
    if decoded.guessed_encoding is None or declaration is None:
        return decoded
    try:
        encoding = codecs.lookup(declaration[1].decode("ascii")).name
        if encoding.startswith(("utf-16", "utf-32")):  # in which the declaration could not have been found
            return decoded
        return DecodedText(data.decode("windows-1252" if encoding == "iso8859-1" else encoding))  # as browsers do
    except (LookupError, UnicodeDecodeError):
        return decoded


def guess_dos_or_windows_code_page(data: bytes) -> str:
    """The code page of text that is not Unicode, from a format that is old enough to have been written under DOS."""
    data = data[:_BYTES_SAMPLED_FOR_CODE_PAGE]
    high_bytes = re.findall(rb"[\x80-\xff]", data)
    if len(_DOS_LETTER.findall(data)) <= _MIN_SHARE_OF_DOS_LETTERS * len(high_bytes):
        return _guess_code_page(data)
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", data))) > len(high_bytes) / 2:
        return "cp866"
    central_letters = len(re.findall("[ćčđšžłąęěřůőű]", data.decode("cp852").lower()))
    western_letters = len(re.findall("[àãèêïñòõùû]", data.decode("cp850").lower()))
    return "cp852" if central_letters > western_letters else "cp850"


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognises UTF-16 without a byte-order mark, by the zero byte that it gives each ASCII character."""
    if data.count(0) <= len(data) / 8:
        return None
    return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"


def _guess_code_page(data: bytes) -> str:
    """Chooses among the Cyrillic, Central European and Western code pages of Windows.

    General detectors need running text. A table has few words, so the letters in use are better evidence.
    """
    # In Cyrillic, whole words consist of high bytes. In the Latin code pages, only single letters do.
    runs = re.findall(rb"[\xc0-\xff]+", data)
    if sum(len(run) for run in runs if len(run) >= 3) > sum(map(len, runs)) / 2:
        return "windows-1251"
    # One byte is both č and è, but è starts no word, ends none and stands before no vowel, k or ž.
    as_central = data.decode("windows-1250", "replace").lower()
    as_western = data.decode("windows-1252", "replace").lower()
    central_letters = len(re.findall(r"[ćđšžłąęěřůőű]|\bč|č[aeiouk]|č\b", as_central))
    western_letters = len(re.findall(r"[àáâãçéêíîïñóôõùúûœº]|è[bcdglmnqrstv]", as_western))
    return "windows-1250" if central_letters >= western_letters else "windows-1252"
