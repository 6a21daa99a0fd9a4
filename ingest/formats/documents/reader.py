"""Recognises a document by its content, and hands it to the reader of its format."""

from soilbook.config.errors import SoilbookError
from soilbook.ingest.formats.sheet import Sheet

DOCUMENT_SUFFIXES: tuple[str, ...] = ()


def is_document(data: bytes) -> bool:
    return data.startswith(b"%PDF")


def read_document(data: bytes) -> list[Sheet]:
    raise SoilbookError("It is a PDF document; copy its tables into a workbook.")
