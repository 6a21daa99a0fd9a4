"""Draws one page of a PDF or of a scan as it is shown, which is how a `PageBox` measures it."""

import io
import math

from PIL import Image, ImageOps

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.documents.limits import damaged_error
from soilbook.ingest.formats.documents.ocr.pictures import MAX_PAGE_PIXELS
from soilbook.ingest.formats.documents.pdf.opening import PDFIUM_LOCK, opened_pdf
from soilbook.ingest.formats.documents.reader import document_format

_POINTS_PER_INCH = 72
_PAGE_INCHES = 11.7  # the long side of A4, since many pictures state no resolution or a wrong one
_MAX_DRAWN_PIXELS = 16_000_000


def render_page(data: bytes, page_number: int, dpi: int) -> bytes:
    """The page as a PNG. Pages count from 1. Raises `SoilbookError` if the document has no such page."""
    kind = document_format(data)
    if kind not in ("pdf", "picture") or page_number < 1:
        raise _no_such_page(page_number)
    picture = _draw_pdf_page(data, page_number, dpi) if kind == "pdf" else _scale_picture(data, page_number, dpi)
    stream = io.BytesIO()
    picture.save(stream, "PNG", compress_level=1)
    return stream.getvalue()


def _draw_pdf_page(data: bytes, page_number: int, dpi: int) -> Image.Image:
    with opened_pdf(data) as document, PDFIUM_LOCK:
        if page_number > len(document):
            raise _no_such_page(page_number)
        page = document[page_number - 1]
        scale = min(dpi / _POINTS_PER_INCH, math.sqrt(_MAX_DRAWN_PIXELS / math.prod(page.get_size())))
        bitmap = page.render(scale=scale)
        picture: Image.Image = bitmap.to_pil().copy()
        bitmap.close()
        return picture


def _scale_picture(data: bytes, page_number: int, dpi: int) -> Image.Image:
    try:
        with Image.open(io.BytesIO(data)) as file:
            file.seek(page_number - 1)
            if math.prod(file.size) > MAX_PAGE_PIXELS:
                raise _no_such_page(page_number)
            picture = ImageOps.exif_transpose(file)
    except EOFError as error:
        raise _no_such_page(page_number) from error
    except (OSError, Image.DecompressionBombError) as error:
        raise damaged_error() from error
    if picture.mode.startswith("I;16"):
        picture = picture.point(lambda level: level / 256).convert("L")
    shown = Image.new("RGBA", picture.size, "white")
    shown.alpha_composite(picture.convert("RGBA"))
    long_side = round(dpi * _PAGE_INCHES)
    shown.thumbnail((long_side, long_side))
    return shown.convert("RGB")


def _no_such_page(page_number: int) -> SoilbookError:
    return SoilbookError(say("It has no page {page} that can be shown.", page=page_number))
