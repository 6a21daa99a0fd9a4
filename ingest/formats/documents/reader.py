"""Recognises a document by its content, and hands it to the reader of its format."""

import io
import zipfile
from collections.abc import Iterator

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.formats.documents.content import Content
from soilbook.ingest.formats.documents.terms import Terms, terms_of
from soilbook.ingest.formats.sheet import Sheet

PICTURE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg")
DOCUMENT_SUFFIXES = (".docx", ".odt", ".pdf", *PICTURE_SUFFIXES)

_PICTURE_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG\r\n", b"\xff\xd8\xff")
_ODT_MEDIA_TYPE = b"application/vnd.oasis.opendocument.text"
_PDF_MARGIN_BYTES = 1024  # the format allows this much before its signature and after its end mark


def is_document(data: bytes) -> bool:
    return document_format(data) is not None


def document_format(data: bytes) -> str | None:
    """Returns "pdf", "picture", "docx" or "odt", if the data is one of these."""
    if data.startswith(_PICTURE_SIGNATURES):
        return "picture"
    if data.startswith(b"PK\x03\x04"):
        return _format_of_zip(data)
    has_pdf_marks = b"%PDF-" in data[:_PDF_MARGIN_BYTES] and b"%%EOF" in data[-_PDF_MARGIN_BYTES:]
    return "pdf" if data.startswith(b"%PDF") or has_pdf_marks else None


def _format_of_zip(data: bytes) -> str | None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as zip_file:
            names = zip_file.namelist()
            if any(name.startswith("word/document") for name in names):
                return "docx"
            media_type = zip_file.open("mimetype").read(len(_ODT_MEDIA_TYPE)) if "mimetype" in names else b""
    except zipfile.BadZipFile:  # a file that is cut short still has its first names
        if b"word/document" in data:
            return "docx"
        media_type = data[:_PDF_MARGIN_BYTES]
    return "odt" if _ODT_MEDIA_TYPE in media_type else None


def read_document(data: bytes) -> list[Sheet]:
    """One sheet for each header in the document. Raises `SoilbookError` with a sentence about "it"."""
    from soilbook.ingest.formats.documents.sheets import build_sheets  # a project without documents skips it

    terms = terms_of(standard_vocabulary())
    return build_sheets(_contents(data, terms), terms)


def _contents(data: bytes, terms: Terms) -> Iterator[Content]:
    """Each format's reader is imported only here, so that a project without documents loads none."""
    kind = document_format(data)
    if kind == "docx":
        from soilbook.ingest.formats.documents.office.docx import read_docx

        return read_docx(data)
    if kind == "odt":
        from soilbook.ingest.formats.documents.office.odt import read_odt

        return read_odt(data)
    from soilbook.ingest.formats.documents.layout.finder import read_pages

    if kind == "pdf":
        from soilbook.ingest.formats.documents.pdf.pages import read_pdf_pages

        return read_pages(read_pdf_pages(data), terms)
    from soilbook.ingest.formats.documents.ocr.reader import read_scanned_pages

    return read_pages(read_scanned_pages(data, None), terms)
