"""Opens a PDF, and names what is wrong with one that cannot be opened."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from soilbook.ingest.formats.documents.limits import check_page_count, damaged_error, locked_error

PDFIUM_LOCK = threading.RLock()  # PDFium is not thread-safe, and the review page's server has several threads


@contextmanager
def opened_pdf(data: bytes) -> Iterator[pdfium.PdfDocument]:
    """Whoever uses the document holds `PDFIUM_LOCK` meanwhile."""
    document = None
    try:
        with PDFIUM_LOCK:
            document = pdfium.PdfDocument(data)
            check_page_count(len(document))
        yield document
    except pdfium.PdfiumError as error:
        is_locked = error.err_code in (pdfium_c.FPDF_ERR_PASSWORD, pdfium_c.FPDF_ERR_SECURITY)
        raise (locked_error() if is_locked else damaged_error()) from error
    finally:
        if document is not None:
            with PDFIUM_LOCK:
                document.close()
