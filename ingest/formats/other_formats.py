"""Names the formats that soilbook does not read, so that such a file is not called damaged or taken for bad text."""

import io
import re
import zipfile
import zlib
from typing import NamedTuple

from soilbook.config.errors import SoilbookError
from soilbook.config.language import later, say

OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # of the container that Office used until 2007, and still uses for encryption

_EXPORT = later("export its table as .xlsx or .csv")
_COPY = later("copy its tables into a workbook")
_UNPACK = later("unpack it, and name the files that it holds")
_TYPE = later("type its table into a workbook")
_SAVE_AS_DOCX = later("save it as .docx")
_SAVE_AS_LAYER = later("save its points as a GeoPackage or as CSV")


class _Format(NamedTuple):
    """A format that is not read."""

    pattern: bytes  # a regular expression for the start of the file, or for the name of a part in a container
    name: str
    remedy: str


_BY_SIGNATURE = (
    _Format(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]|BM.{4}\0{4}|RIFF.{4}WEBP", later("an image"), _TYPE),
    _Format(rb"%PDF", later("a PDF document"), _COPY),
    _Format(rb"\{\\rtf", later("an RTF document"), _SAVE_AS_DOCX),
    _Format(rb"RD[ABX][23]\n|X\n\0\0\0[\x02\x03]", later("an R data file"), _EXPORT),
    _Format(rb"\$FL[23]@", later("an SPSS data file"), _EXPORT),
    _Format(rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", later("a Stata data file"), _EXPORT),
    _Format(rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", later("a SAS data file"), _EXPORT),
    _Format(rb"MATLAB \d\.\d MAT-file", later("a MATLAB data file"), _EXPORT),
    _Format(rb"SQLite format 3\0", later("an SQLite database"), _EXPORT),
    _Format(rb"PAR1\x15|ARROW1\0|FEA1\0", later("a Parquet or Arrow file"), _EXPORT),
    _Format(rb"\x89HDF|CDF[\x01\x02\x05]", later("a NetCDF or HDF file"), _EXPORT),
    _Format(rb"\0\0[\x02\x1a]\0", later("a Lotus 1-2-3 or Quattro Pro worksheet"), _EXPORT),
    _Format(rb"ID;P[^\n]*\n[PFBCO];[A-Z]", later("a SYLK worksheet"), _EXPORT),
    _Format(rb"\0\0\x27\x0a", later("a part of a shapefile"), later("put its .shp, .shx, .dbf and .prj side by side")),
    _Format(rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|PK\x05\x06|.{257}ustar", later("an archive"), _UNPACK),
    _Format(rb'(?:\xef\xbb\xbf)?\s*\{.{0,300}"FeatureCollection"', later("a GeoJSON file"), _SAVE_AS_LAYER),
    _Format(rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"[^"]*"\s*:', later("a JSON file"), _EXPORT),
    _Format(rb"(?:\xef\xbb\xbf)?\s*<\?xml.{0,300}<(?:kml|gpx)\b", later("a KML or GPX file"), _SAVE_AS_LAYER),
    _Format(rb"(?:\xef\xbb\xbf)?\s*<\?xml", later("an XML file"), _EXPORT),
)
_BY_OLE_STREAM = (
    _Format(b"WordDocument", later("a Word 97-2003 document"), _SAVE_AS_DOCX),
    _Format(b"PowerPoint Document", later("a presentation"), _COPY),
    _Format(b"__properties_version", later("an Outlook message"), later("save its attachments")),
)
_BY_ZIP_MEMBER = (
    _Format(rb"word/", later("a Word document"), _COPY),
    _Format(rb"ppt/", later("a presentation"), _COPY),
    _Format(rb"Index/Document\.iwa", later("an Apple Numbers or Pages file"), _EXPORT),
    _Format(rb"doc\.kml", later("a KML or GPX file"), _SAVE_AS_LAYER),
)
_OTHER_OPENDOCUMENT = _Format(b"", later("an OpenDocument text or presentation"), _COPY)
_OTHER_ZIP_FILE = _Format(b"", later("a zip archive"), _UNPACK)

_BYTES_SEARCHED = 1024
_GZIP_SIGNATURE = b"\x1f\x8b"
# Many programs export a text table under the name .xls, so that is not among these.
_NEVER_TEXT_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods", ".dbf", ".shp", ".gpkg", ".mdb", ".accdb")


def refuse_by_signature(data: bytes) -> None:
    """Raises `SoilbookError` if the file starts as one of another format does."""
    start = data[:_BYTES_SEARCHED]
    for candidate in (_unpacked_start(start), start):
        for file_format in _BY_SIGNATURE:
            if re.match(file_format.pattern, candidate, re.DOTALL):
                raise _refusal(file_format)


def _unpacked_start(start: bytes) -> bytes:
    """R compresses its data files with gzip. This is empty for a file that is not compressed so."""
    if not start.startswith(_GZIP_SIGNATURE):
        return b""
    try:
        return zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, 16)
    except zlib.error:
        return b""


def refuse_other_ole_file(data: bytes) -> None:
    """Raises `SoilbookError` if a file in Office's old container is encrypted, or is no workbook."""
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise locked_with_password()
    for file_format in _BY_OLE_STREAM:
        if file_format.pattern.decode().encode("utf-16-le") in data:
            raise _refusal(file_format)


def refuse_other_zip_file(data: bytes) -> None:
    """Raises `SoilbookError` if a zip file is encrypted, or is no workbook."""
    with zipfile.ZipFile(io.BytesIO(data)) as zip_file:
        members = zip_file.namelist()
        if "content.xml" in members:
            _refuse_other_opendocument(zip_file)
            return
    for file_format in _BY_ZIP_MEMBER:
        if any(re.match(file_format.pattern, member.encode()) for member in members):
            raise _refusal(file_format)
    if not any(member.lower().startswith(("xl/", "xl\\", "[content_types]")) for member in members):
        raise _refusal(_OTHER_ZIP_FILE)


def _refuse_other_opendocument(document: zipfile.ZipFile) -> None:
    members = document.namelist()
    if "META-INF/manifest.xml" in members and b"encryption-data" in document.read("META-INF/manifest.xml"):
        raise locked_with_password()
    if "mimetype" in members and b"spreadsheet" not in document.read("mimetype"):
        raise _refusal(_OTHER_OPENDOCUMENT)


def refuse_text_named_as_binary(suffix: str) -> None:
    """Raises `SoilbookError` for a text file with such a name, which is more often a failed download than a table."""
    if suffix.lower() in _NEVER_TEXT_SUFFIXES:
        message = say(
            "It is plain text, although its name ends in {suffix}. If it holds a table, end its name in .csv.",
            suffix=suffix,
        )
        raise SoilbookError(message)


def locked_with_password() -> SoilbookError:
    return SoilbookError(say("It is locked with a password; open it, remove the password and save it again."))


def not_a_table() -> SoilbookError:
    return SoilbookError(say("It is neither a spreadsheet nor a text table; save it again as .xlsx or .csv."))


def _refusal(file_format: _Format) -> SoilbookError:
    message = say(
        "It is {format}, which soilbook does not read; {remedy}.",
        format=say(file_format.name),
        remedy=say(file_format.remedy),
    )
    return SoilbookError(message)
