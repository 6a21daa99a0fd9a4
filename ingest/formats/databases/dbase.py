"""Reads dBASE and FoxPro tables (.dbf), which also hold the attributes of a shapefile.

GDAL reads them too, but it turns a number that it cannot parse into 0, and takes FoxPro's binary numbers for text.
"""

import codecs
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import count
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.databases.records import fields_not_read, sheet_of_records
from soilbook.ingest.formats.encodings import guess_dos_or_windows_code_page
from soilbook.ingest.formats.sheet import Sheet, SheetRemark

_VERSIONS = b"\x02\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\x8c\xcb\xf5\xfb"
_VISUAL_FOXPRO = b"\x30\x31\x32"
_DBASE_7 = b"\x04\x8c"
_HEADER = struct.Struct("<4xIHH17xB2x")  # the count of records, two lengths and the language driver
_FIELD = struct.Struct("<11sc4xBBB13x")  # name, type, length, decimals and flags
_DBASE_7_FIELD = struct.Struct("<32scBBB12x")
_DBASE_7_FIELDS_START = 68
_END_OF_FIELDS = b"\r\0"
_DELETED = b"*"
_MAY_BE_NULL = 0x02  # among a field's flags

_TEXT_TYPES = "CVNFDL"  # characters, two kinds of number, a date and a truth value, all written as text
_FOXPRO_TYPES = "IBYT"  # an integer, a double, a currency and a time, all binary
_NULL_FLAGS_TYPE = "0"
_CURRENCY_DIVISOR = 10_000
_JULIAN_DAY_BEFORE_YEAR_1 = 1_721_425
_TRUTH_VALUES = {"T": True, "Y": True, "F": False, "N": False}
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")

# The language drivers of each code page. 0x57 is left out: it means that of whichever computer wrote the file.
_DRIVERS_OF_CODE_PAGE = {
    "cp437": b"\x01\x09\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    "cp850": b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    "cp852": b"\x1f\x22\x23\x40\x64\x87",
    "cp857": b"\x6b\x88",
    "cp860": b"\x24",
    "cp861": b"\x67",
    "cp863": b"\x1c\x6c",
    "cp865": b"\x08\x17\x66",
    "cp866": b"\x26\x65",
    "cp737": b"\x6a\x86",
    "cp874": b"\x50\x7c",
    "cp932": b"\x13\x7b",
    "cp936": b"\x4d\x7a",
    "cp949": b"\x4e\x79",
    "cp950": b"\x4f\x78",
    "cp1250": b"\xc8",
    "cp1251": b"\xc9",
    "cp1252": b"\x03\x58\x59",
    "cp1253": b"\xcb",
    "cp1254": b"\xca",
    "cp1255": b"\x7d",
    "cp1256": b"\x7e",
    "cp1257": b"\xcc",
    "mac_roman": b"\x04",
}


class _Field(NamedTuple):
    """A field, and where it lies in each record."""

    name: bytes
    type: str
    span: slice
    length_bit: int  # in Visual FoxPro's flags of a record: the text is shorter than the field; 0 if there is none
    null_bit: int  # the same for a missing value


@dataclass(frozen=True)
class DbaseTable:
    """The content of a .dbf file."""

    field_names: list[str]
    records: dict[int, list[object]]  # by their index in the file; deleted ones are left out
    record_count: int  # with the deleted ones
    remarks: list[SheetRemark]
    guessed_encoding: str | None


def is_dbase(data: bytes) -> bool:
    """The format has no signature. Its version is followed by a date, and its header has empty bytes."""
    if len(data) < _HEADER.size + _FIELD.size or data[0] not in _VERSIONS:
        return False
    month, day = data[2:4]
    _, header_length, record_length, _ = _HEADER.unpack_from(data)
    has_sound_lengths = _HEADER.size + _FIELD.size <= header_length <= len(data) and record_length > 1
    return month <= 12 and day <= 31 and has_sound_lengths and data[12:14] == b"\0\0"


def read_dbase(data: bytes, encoding: str | None, code_page_file: bytes = b"") -> Sheet:
    """The table as one sheet with no name."""
    table = parse_dbase(data, encoding, code_page_file)
    sheet = sheet_of_records("", table.field_names, table.records.values())
    sheet.remarks += table.remarks
    sheet.guessed_encoding = table.guessed_encoding
    return sheet


def parse_dbase(data: bytes, encoding: str | None, code_page_file: bytes) -> DbaseTable:
    """`encoding` is the one that the user states, if any. `code_page_file` is the content of a .cpg beside the file."""
    record_count, header_length, record_length, language_driver = _HEADER.unpack_from(data)
    fields = list(_read_fields(data[:header_length]))
    if not fields or fields[-1].span.stop > record_length:
        raise ValueError("the fields do not fit the records")
    if header_length + record_count * record_length > len(data):
        raise _cut_off((len(data) - header_length) // record_length, record_count)
    starts = range(header_length, header_length + record_count * record_length, record_length)
    records = {
        index: data[start : start + record_length]
        for index, start in enumerate(starts)
        if not data.startswith(_DELETED, start)
    }

    readable_types = _TEXT_TYPES + _FOXPRO_TYPES if data[0] in _VISUAL_FOXPRO else _TEXT_TYPES
    readable = [field for field in fields if field.type in readable_types]
    texts = _all_texts(fields, list(records.values()))
    encoding = encoding or _stated_encoding(texts, code_page_file, language_driver)
    guessed_encoding = None if encoding else guess_dos_or_windows_code_page(texts)
    encoding = encoding or guessed_encoding or "utf-8"

    remarks = []
    if unread := [field for field in fields if field.type not in readable_types + _NULL_FLAGS_TYPE]:
        remarks.append(fields_not_read([field.name.decode(encoding, "replace") for field in unread]))
    if deleted_count := record_count - len(records):
        message = say("Records that are marked as deleted, and are not read: {count:,}.", count=deleted_count)
        remarks.append(SheetRemark("part_not_read", message))
    flags_span = next((field.span for field in fields if field.type == _NULL_FLAGS_TYPE), slice(0))
    return DbaseTable(
        field_names=[field.name.decode(encoding, "replace") for field in readable],
        records={
            index: _read_record(record, readable, flags=record[flags_span], encoding=encoding)
            for index, record in records.items()
        },
        record_count=record_count,
        remarks=remarks,
        guessed_encoding=guessed_encoding,
    )


def _cut_off(whole_records: int, record_count: int) -> SoilbookError:
    message = say(
        "It is cut off after {count:,} of its {total:,} records; restore it from a copy.",
        count=whole_records,
        total=record_count,
    )
    return SoilbookError(message)


def _read_fields(header: bytes) -> Iterator[_Field]:
    is_dbase_7 = header[0] in _DBASE_7
    is_foxpro = header[0] in _VISUAL_FOXPRO
    layout = _DBASE_7_FIELD if is_dbase_7 else _FIELD
    offset = _DBASE_7_FIELDS_START if is_dbase_7 else _HEADER.size
    start = len(_DELETED)
    free_bits = (1 << place for place in count())
    while offset + layout.size <= len(header) and header[offset] not in _END_OF_FIELDS:
        name, type_code, length, decimals, flags = layout.unpack_from(header, offset)
        field_type = type_code.decode("latin-1").upper()
        if field_type == "C":
            length += decimals << 8  # Clipper's way to have longer texts
        yield _Field(
            name=name.partition(b"\0")[0].strip(),
            type=field_type,
            span=slice(start, start + length),
            length_bit=next(free_bits) if is_foxpro and field_type in "VQ" else 0,
            null_bit=next(free_bits) if is_foxpro and flags & _MAY_BE_NULL else 0,
        )
        offset += layout.size
        start += length


def _all_texts(fields: list[_Field], records: list[bytes]) -> bytes:
    """The names and the texts that are not ASCII, from which the encoding can be told."""
    texts = [field.name for field in fields]
    texts += [record[field.span].rstrip() for field in fields if field.type == "C" for record in records]
    return b"\n".join(text for text in texts if not text.isascii())


def _stated_encoding(texts: bytes, code_page_file: bytes, language_driver: int) -> str | None:
    """The encoding that the texts or the file itself make sure of. The bytes tell UTF-8 better than a .cpg."""
    if _is_utf8(texts):
        return "utf-8"
    encoding = _encoding_of_code_page_file(code_page_file.decode("utf-8-sig", "replace"))
    if encoding not in (None, "utf-8"):
        return encoding
    return next((name for name, drivers in _DRIVERS_OF_CODE_PAGE.items() if language_driver in drivers), None)


def _is_utf8(texts: bytes) -> bool:
    """A field's width may cut its last letter in two, so a text may end in half of one."""
    try:
        decoded = [codecs.getincrementaldecoder("utf-8")().decode(text) for text in texts.splitlines()]
    except UnicodeDecodeError:
        return False
    return not decoded or not all(map(str.isascii, decoded))


def _encoding_of_code_page_file(text: str) -> str | None:
    """A .cpg holds a name such as "UTF-8", or a number as in "1250", "ANSI 1250" and "88592"."""
    name = re.sub(r"^(?:ANSI|OEM)\s*", "", text.strip().upper())
    name = re.sub(r"^8859-?", "ISO-8859-", name)
    try:
        return codecs.lookup(f"cp{name}" if name.isdecimal() else name).name
    except (LookupError, ValueError):
        return None


def _read_record(record: bytes, fields: list[_Field], *, flags: bytes, encoding: str) -> list[object]:
    flag_bits = int.from_bytes(flags, "little")
    values: list[object] = []
    for field in fields:
        content = record[field.span]
        if flag_bits & field.length_bit:
            content = content[: content[-1]]
        if flag_bits & field.null_bit:
            values.append(None)
        elif field.type in _FOXPRO_TYPES:
            values.append(_binary_value(content, field.type))
        else:
            values.append(_text_value(content.decode(encoding, "replace").strip(" \0"), field.type))
    return values


def _text_value(text: str, field_type: str) -> object:
    """A number or a date that cannot be read stays text, and is reported as any such cell is."""
    if field_type in "NF":
        if _PLAIN_NUMBER.fullmatch(text):
            return float(text)
        return text if text.strip("*.,") else None  # GIS programs fill a missing number with asterisks
    if field_type == "D":
        with suppress(ValueError):
            return date.fromisoformat(text)
        return text if text.strip("0 ") else None
    return _TRUTH_VALUES.get(text.upper()) if field_type == "L" else text


def _binary_value(content: bytes, field_type: str) -> object:
    if field_type == "B":
        return struct.unpack("<d", content)[0]
    if field_type == "T":
        day = int.from_bytes(content[:4], "little") - _JULIAN_DAY_BEFORE_YEAR_1
        return date.fromordinal(day) if 0 < day <= date.max.toordinal() else None
    number = int.from_bytes(content, "little", signed=True)
    return number / _CURRENCY_DIVISOR if field_type == "Y" else number
