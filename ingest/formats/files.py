"""Finds a source's files, and opens each by what it holds rather than by its extension."""

import io
import re
import zipfile
from pathlib import Path

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import say
from soilbook.db.outputs.folder import PRIVATE
from soilbook.ingest.formats.sheet import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, Sheet

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TABLES = (*WORKBOOKS, ".csv", ".tsv")
IMAGES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".gif", ".bmp", ".webp")


def natural(text: str) -> list[tuple[int, str]]:
    """Sorts "str 9" before "str 10", the same on every system."""
    parts = re.findall(r"(\d{1,18})|(\D+)", text.lower())
    return [(int(digits), "") if digits else (-1, letters) for digits, letters in parts] + [(-2, text)]


def find_files(path: Path, suffixes: tuple[str, ...] = TABLES) -> list[Path]:
    """The files at or below a path, without lock files, hidden folders and soilbook's own outputs."""
    if not path.is_dir():
        return [path]
    found = []
    for child in sorted(path.iterdir(), key=lambda child: natural(child.name)):
        if child.name.startswith(("~$", ".", "__MACOSX")):
            continue
        if child.is_dir():
            if not (child / PRIVATE).exists() and not (
                child.is_symlink() and path.resolve().is_relative_to(child.resolve())
            ):
                found += find_files(child, suffixes)
        elif child.suffix.lower() in suffixes:
            found.append(child)
    return found


def find_scans(folder: Path) -> dict[int, Path]:
    """The images in the notebook's `images` folder, by the last number in their names."""
    scans: dict[int, Path] = {}
    for images in folder.iterdir():
        if images.name.lower() == "images" and images.is_dir():
            for image in find_files(images, IMAGES):
                if numbers := re.findall(r"\d+", image.stem):
                    scans.setdefault(int(numbers[-1]), image)
    return scans


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise SoilbookError(
                say(
                    "It is larger than {max_file_bytes} MB; split it into smaller files.",
                    max_file_bytes=MAX_FILE_BYTES >> 20,
                )
            )
        return path.read_bytes()
    except OSError as error:
        raise SoilbookError(
            say("It cannot be opened ({strerror}); check the path and its permissions.", strerror=error.strerror)
        ) from error


def open_sheets(data: bytes, suffix: str, wanted: list[str], encoding: str | None = None) -> list[Sheet]:
    """The wanted sheets, or all. Raises `SoilbookError` with a sentence about "it", the file."""
    if not data.strip():
        raise SoilbookError(say("It is empty; restore it from a copy, or remove it."))
    try:
        sheets = _open(data, suffix, wanted, encoding)
    except SoilbookError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise SoilbookError(
            say("It is damaged or locked with a password; open it in a spreadsheet program and save it again.")
        ) from error
    if not wanted or (sheets and sheets[0].delimited):
        return sheets
    names = [sheet.name for sheet in sheets]
    if not set(wanted) & set(names):
        raise SoilbookError(
            say('It has no sheet "{wanted}". {hint}', wanted=wanted[0], hint=did_you_mean(wanted[0], names))
        )
    return [sheet for sheet in sheets if sheet.name in wanted]


def _open(data: bytes, suffix: str, wanted: list[str], encoding: str | None) -> list[Sheet]:
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise SoilbookError(
                    say(
                        "It unpacks to more than {max_unpacked_bytes} MB; split it into smaller files.",
                        max_unpacked_bytes=MAX_UNPACKED_BYTES >> 20,
                    )
                )
            for member in archive.infolist():
                if member.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.open(member).read(1 << 14):
                    raise ValueError("no spreadsheet program writes XML entities")
            is_ods = "content.xml" in archive.namelist()
        if is_ods:
            from soilbook.ingest.formats.ods import read_ods

            return read_ods(data)
        from soilbook.ingest.formats.xlsx import read_xlsx

        return read_xlsx(data, wanted)
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix.lower() in (".xlsx", ".xlsm", ".ods"):
        from soilbook.ingest.formats.xls import read_xls

        return read_xls(data)
    from soilbook.ingest.formats.delimited import read_delimited

    return [read_delimited(data, encoding)]
