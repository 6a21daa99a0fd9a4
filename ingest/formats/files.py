"""Finds a source's files, and opens each with the reader for its format.

A new format needs its extensions in `TABLE_SUFFIXES` and a branch in `_read_by_format`.
"""

import io
import re
import zipfile
from pathlib import Path

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import say
from soilbook.db.outputs.folder import PRIVATE
from soilbook.ingest.formats.delimited import read_delimited
from soilbook.ingest.formats.documents.reader import DOCUMENT_SUFFIXES, is_document, read_document
from soilbook.ingest.formats.ods import read_ods
from soilbook.ingest.formats.sheet import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, Sheet

# The files in a source's folder that are read
TABLE_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", *DOCUMENT_SUFFIXES)

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_NEVER_TEXT_SUFFIXES = (".xlsx", ".xlsm", ".ods")  # many programs export a text table under the name .xls
_XML_PROLOGUE_BYTES = 1 << 14


def open_sheets(data: bytes, suffix: str, sheet_names: list[str], encoding: str | None = None) -> list[Sheet]:
    """The sheets of these names, or all sheets if no name is given.

    Raises `SoilbookError` with a sentence about "it". The caller puts the file's name in front.
    """
    if not data.strip():
        raise SoilbookError(say("It is empty; restore it from a copy, or remove it."))
    try:
        sheets = _read_by_format(data, suffix=suffix, sheet_names=sheet_names, encoding=encoding)
    except SoilbookError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise SoilbookError(
            say("It is damaged or locked with a password; open it in a spreadsheet program and save it again.")
        ) from error
    return _select_sheets(sheets, sheet_names)


def _read_by_format(data: bytes, *, suffix: str, sheet_names: list[str], encoding: str | None) -> list[Sheet]:
    """Chooses the reader, with one branch for each format.

    The content decides, since files are often misnamed. What no branch recognises is read as delimited text.
    """
    zip_members = _checked_zip_members(data) if data.startswith(_ZIP_SIGNATURE) else []
    if is_document(data):
        return read_document(data)
    if zip_members:
        if "content.xml" in zip_members:
            return read_ods(data)
        from soilbook.ingest.formats.xlsx import read_xlsx  # openpyxl is slow to load

        return read_xlsx(data, sheet_names)
    if data.startswith(_XLS_SIGNATURE) or suffix.lower() in _NEVER_TEXT_SUFFIXES:
        from soilbook.ingest.formats.xls import read_xls  # xlrd is slow to load

        return read_xls(data)
    return [read_delimited(data, encoding)]


def _checked_zip_members(data: bytes) -> list[str]:
    """The names in a zip file. Refuses a file that would fill the memory once it is unpacked or parsed."""
    with zipfile.ZipFile(io.BytesIO(data)) as zip_file:
        if sum(member.file_size for member in zip_file.infolist()) > MAX_UNPACKED_BYTES:
            message = say(
                "It unpacks to more than {max_unpacked_bytes} MB; split it into smaller files.",
                max_unpacked_bytes=MAX_UNPACKED_BYTES >> 20,
            )
            raise SoilbookError(message)
        for member in zip_file.infolist():
            is_xml = member.filename.endswith((".xml", ".rels"))
            if is_xml and b"<!ENTITY" in zip_file.open(member).read(_XML_PROLOGUE_BYTES):
                raise ValueError("no spreadsheet program writes XML entities")
        return zip_file.namelist()


def _select_sheets(sheets: list[Sheet], sheet_names: list[str]) -> list[Sheet]:
    """The named sheets, of which at least one must exist. A text file's only sheet has no name, and is always kept."""
    if not sheet_names or (sheets and sheets[0].is_delimited):
        return sheets
    selected = [sheet for sheet in sheets if sheet.name in sheet_names]
    if not selected:
        hint = did_you_mean(sheet_names[0], [sheet.name for sheet in sheets])
        raise SoilbookError(say('It has no sheet "{wanted}". {hint}', wanted=sheet_names[0], hint=hint))
    return selected


def read_bytes(path: Path) -> bytes:
    """The file's content. Raises `SoilbookError` with a sentence about "it", as `open_sheets` does."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            message = say(
                "It is larger than {max_file_bytes} MB; split it into smaller files.",
                max_file_bytes=MAX_FILE_BYTES >> 20,
            )
            raise SoilbookError(message)
        return path.read_bytes()
    except OSError as error:
        raise SoilbookError(
            say("It cannot be opened ({strerror}); check the path and its permissions.", strerror=error.strerror)
        ) from error


def find_files(path: Path, suffixes: tuple[str, ...] = TABLE_SUFFIXES) -> list[Path]:
    """The files at or below a path, without lock files, hidden folders and soilbook's own outputs."""
    if not path.is_dir():
        return [path]
    files = []
    for child in sorted(path.iterdir(), key=lambda child: natural_sort_key(child.name)):
        if child.name.startswith(("~$", ".", "__MACOSX")):
            continue
        if child.is_dir():
            if not _is_output_folder(child) and not _links_upwards(child):
                files += find_files(child, suffixes)
        elif child.suffix.lower() in suffixes:
            files.append(child)
    return files


def _is_output_folder(folder: Path) -> bool:
    return (folder / PRIVATE).exists()


def _links_upwards(folder: Path) -> bool:
    """Whether the folder is a link to a folder that holds it. A search that followed it would never end."""
    return folder.is_symlink() and folder.parent.resolve().is_relative_to(folder.resolve())


def natural_sort_key(text: str) -> list[tuple[int, str]]:
    """Sorts "str 9" before "str 10", the same on every system."""
    parts = re.findall(r"(\d{1,18})|(\D+)", text.lower())
    key = [(int(digits), "") if digits else (-1, letters) for digits, letters in parts]
    return [*key, (-2, text)]  # the text itself orders names that differ only in case or in leading zeros
