"""Finds a source's files, and opens each with the reader for its format.

The package's `__init__` lists the steps for adding a format.
"""

import io
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import say
from soilbook.db.outputs.folder import PRIVATE
from soilbook.ingest.formats.calamine import read_values_only, read_xlsb
from soilbook.ingest.formats.companions import bundle, companions
from soilbook.ingest.formats.databases.access import is_access, read_access
from soilbook.ingest.formats.databases.bundles import is_bundle, read_bundle
from soilbook.ingest.formats.databases.dbase import is_dbase, read_dbase
from soilbook.ingest.formats.databases.geopackage import is_geopackage, read_geopackage
from soilbook.ingest.formats.databases.map_files import is_only_a_map
from soilbook.ingest.formats.delimited import read_delimited
from soilbook.ingest.formats.documents.reader import DOCUMENT_SUFFIXES, is_document, read_document
from soilbook.ingest.formats.ods import read_ods
from soilbook.ingest.formats.other_formats import (
    OLE_SIGNATURE,
    locked_with_password,
    refuse_by_signature,
    refuse_other_ole_file,
    refuse_other_zip_file,
    refuse_text_named_as_binary,
)
from soilbook.ingest.formats.sheet import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, Sheet
from soilbook.ingest.formats.web_page import is_web_page, read_web_page
from soilbook.ingest.formats.xml_spreadsheet import is_xml_spreadsheet, read_xml_spreadsheet

# The files in a source's folder that are read
TABLE_SUFFIXES = (
    ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv", ".dbf", ".shp", ".gpkg", ".mdb", ".accdb",
    *DOCUMENT_SUFFIXES,
)  # fmt: skip

# The files in a folder that `init` and `open` offer as covariates and as the boundary
RASTER_SUFFIXES = (".tif", ".tiff", ".hgt")
VECTOR_SUFFIXES = (".geojson", ".gpkg", ".shp")

_ZIP_SIGNATURE = b"PK\x03\x04"
_ZIP_ENCRYPTED_FLAG = 0x01
_EXCEL_2_TO_4_SIGNATURES = (b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")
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
            say("It is damaged; restore it from a copy, or open it in the program that made it and save it again.")
        ) from error
    return _select_sheets(sheets, sheet_names)


def _read_by_format(data: bytes, *, suffix: str, sheet_names: list[str], encoding: str | None) -> list[Sheet]:
    """Chooses the reader, with one branch for each format.

    The content decides, since files are often misnamed. The order matters, since a .docx file and a bundle are zip
    files too. What no branch recognises is read as delimited text.
    """
    zip_members = _checked_zip_members(data) if data.startswith(_ZIP_SIGNATURE) else []
    if is_document(data):
        return read_document(data)
    if is_bundle(zip_members):
        return read_bundle(data, sheet_names, encoding)
    if zip_members:
        return _read_zipped_workbook(data, zip_members, sheet_names)
    if data.startswith((OLE_SIGNATURE, *_EXCEL_2_TO_4_SIGNATURES)):
        return _read_old_workbook(data, sheet_names)
    if is_access(data):
        return read_access(data, sheet_names)
    if is_geopackage(data):
        return read_geopackage(data, sheet_names)
    if is_dbase(data):
        return [read_dbase(data, encoding)]
    if is_xml_spreadsheet(data):
        return read_xml_spreadsheet(data, encoding)
    if is_web_page(data):
        return [read_web_page(data, encoding)]
    refuse_by_signature(data)
    sheet = read_delimited(data, encoding)
    refuse_text_named_as_binary(suffix)
    return [sheet]


def _read_zipped_workbook(data: bytes, members: list[str], sheet_names: list[str]) -> list[Sheet]:
    refuse_other_zip_file(data)
    if "content.xml" in members:
        return read_ods(data)
    if "xl/workbook.bin" in members:
        return read_xlsb(data, sheet_names)
    from soilbook.ingest.formats.xlsx import read_xlsx  # openpyxl is slow to load

    return _try_in_full(lambda: read_xlsx(data, sheet_names)) or read_values_only(data, sheet_names)


def _read_old_workbook(data: bytes, sheet_names: list[str]) -> list[Sheet]:
    from soilbook.ingest.formats.xls import read_xls  # xlrd is slow to load

    if sheets := _try_in_full(lambda: read_xls(data)):
        return sheets
    refuse_other_ole_file(data)
    return read_values_only(data, sheet_names)


def _try_in_full(read: Callable[[], list[Sheet]]) -> list[Sheet]:
    """The sheets with their formatting, or none if the library fails, which it also does on some sound workbooks."""
    try:
        return read()
    except (SoilbookError, MemoryError):
        raise
    except Exception:
        return []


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
            if member.flag_bits & _ZIP_ENCRYPTED_FLAG:
                raise locked_with_password()
            is_xml = member.filename.endswith((".xml", ".rels"))
            if is_xml and b"<!ENTITY" in zip_file.open(member).read(_XML_PROLOGUE_BYTES):
                raise ValueError("no spreadsheet program writes XML entities")
        return zip_file.namelist()


def _select_sheets(sheets: list[Sheet], sheet_names: list[str]) -> list[Sheet]:
    """The named sheets, of which at least one must exist. A sheet with no name, as in CSV, is always kept."""
    if not sheet_names or (sheets and not sheets[0].name):
        return sheets
    selected = [sheet for sheet in sheets if sheet.name in sheet_names]
    if not selected:
        hint = did_you_mean(sheet_names[0], [sheet.name for sheet in sheets])
        raise SoilbookError(say('It has no sheet "{wanted}". {hint}', wanted=sheet_names[0], hint=hint))
    return selected


def read_bytes(path: Path) -> bytes:
    """The file's content, bundled with that of any companions, such as a shapefile's .dbf.

    Raises `SoilbookError` with a sentence about "it", as `open_sheets` does.
    """
    try:
        paths = [path, *companions(path)]
        if sum(part.stat().st_size for part in paths) > MAX_FILE_BYTES:
            message = say(
                "It is larger than {max_file_bytes} MB; split it into smaller files.",
                max_file_bytes=MAX_FILE_BYTES >> 20,
            )
            raise SoilbookError(message)
        return bundle(paths) if len(paths) > 1 else path.read_bytes()
    except OSError as error:
        raise SoilbookError(
            say("It cannot be opened ({strerror}); check the path and its permissions.", strerror=error.strerror)
        ) from error


def find_files(path: Path, suffixes: tuple[str, ...] | None = None) -> list[Path]:
    """The files at or below a path, without lock files, hidden folders and soilbook's own outputs.

    With no `suffixes`, these are the files that may hold soil tables.
    """
    if not path.is_dir():
        return [path]
    files = []
    for child in sorted(path.iterdir(), key=lambda child: natural_sort_key(child.name)):
        if child.name.startswith(("~$", ".", "__MACOSX")):
            continue
        if child.is_dir():
            if not _is_output_folder(child) and not _links_upwards(child):
                files += find_files(child, suffixes)
        elif _is_wanted(child, suffixes):
            files.append(child)
    return files


def _is_wanted(file: Path, suffixes: tuple[str, ...] | None) -> bool:
    if suffixes is None:
        return file.suffix.lower() in TABLE_SUFFIXES and not is_only_a_map(file)
    return file.suffix.lower() in suffixes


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
