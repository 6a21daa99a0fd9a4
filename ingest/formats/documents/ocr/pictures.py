"""Opens the pages of a PDF, TIFF, PNG or JPEG file as grey pictures, within the limits on pages and pixels."""

import io
import math
import struct
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c
from PIL import Image, ImageOps, TiffImagePlugin

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.ingest.formats.documents.limits import damaged_error
from soilbook.ingest.formats.documents.pdf.opening import PDFIUM_LOCK, opened_pdf

MAX_SCANNED_PAGES = 1_000
MAX_PAGE_PIXELS = 80_000_000  # A3 at 600 dpi is 70 million

_WORKING_PIXELS = 18_000_000  # A3 at 300 dpi; a larger picture is reduced to this
_GEOTIFF_TAGS = (33550, 33922, 34264, 34735)  # pixel scale, tie points, transformation and keys
_POINTS_PER_INCH = 72
_A4_HEIGHT_POINTS = 842
_LOWEST_TRUE_DPI = 97  # cameras and screens write 72 or 96 whatever they show
_LOWEST_RENDERING_DPI = 200


class Picture(NamedTuple):
    """One page as it is shown."""

    grey: np.ndarray  # 0 is black and 255 white
    points_per_pixel: float


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except SoilbookError:
        raise
    except Exception as error:  # each of Pillow's decoders has its own ways to fail
        raise damaged_error() from error


class PdfPages:
    """The pages of a PDF file. Each is drawn at the resolution at which it was scanned."""

    def __init__(self, document: pdfium.PdfDocument) -> None:
        self._document = document
        with PDFIUM_LOCK:
            self.count = len(document)

    def pixel_count(self, number: int) -> int:
        """The size of the largest image on the page."""
        with PDFIUM_LOCK, closing(self._document[number - 1]) as page:
            images = page.get_objects(filter=[pdfium_c.FPDF_PAGEOBJ_IMAGE])
            return max((math.prod(image.get_px_size()) for image in images), default=0)

    def picture(self, number: int) -> Picture:
        pixel_count = self.pixel_count(number)
        with PDFIUM_LOCK, closing(self._document[number - 1]) as page:
            area = math.prod(page.get_size())
            scale = max(math.sqrt(pixel_count / area), _LOWEST_RENDERING_DPI / _POINTS_PER_INCH)
            scale = min(scale, math.sqrt(_WORKING_PIXELS / area))
            with closing(page.render(scale=scale, grayscale=True)) as bitmap:
                return Picture(np.array(bitmap.to_pil().convert("L")), points_per_pixel=1 / scale)


class ImagePages:
    """The pages of a TIFF file, or the one page of a PNG or JPEG file."""

    def __init__(self, data: bytes) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            try:
                self._image = Image.open(io.BytesIO(data), formats=["TIFF", "PNG", "JPEG"])
            except Image.DecompressionBombError as error:
                raise _too_many_pixels(1) from error
        self.count: int = getattr(self._image, "n_frames", 1) if self._image.format == "TIFF" else 1

    @_naming_damage()
    def pixel_count(self, number: int) -> int:
        self._image.seek(number - 1)
        return self._image.width * self._image.height

    @_naming_damage()
    def picture(self, number: int) -> Picture:
        self._image.seek(number - 1)
        grey = _to_grey(self._image)
        width_points, height_points = self._size_in_points()
        points_per_pixel = max(
            min(width_points / self._image.width, height_points / self._image.height),  # a fax's pixels are not square
            math.sqrt(width_points * height_points / _WORKING_PIXELS),
        )
        size = (max(1, round(width_points / points_per_pixel)), max(1, round(height_points / points_per_pixel)))
        grey = grey.resize(size, Image.Resampling.LANCZOS)
        return Picture(np.array(ImageOps.exif_transpose(grey)), points_per_pixel)

    def _size_in_points(self) -> tuple[float, float]:
        """A picture that gives no resolution is taken to be as long as an A4 page."""
        across_dpi, down_dpi = map(float, self._image.info.get("dpi", (0, 0)))
        if not (across_dpi >= _LOWEST_TRUE_DPI and down_dpi >= _LOWEST_TRUE_DPI):
            across_dpi = down_dpi = max(self._image.size) / _A4_HEIGHT_POINTS * _POINTS_PER_INCH
        return self._image.width / across_dpi * _POINTS_PER_INCH, self._image.height / down_dpi * _POINTS_PER_INCH

    def close(self) -> None:
        self._image.close()


def _to_grey(image: Image.Image) -> Image.Image:
    image.load()  # Pillow turns a TIFF upright as it loads it
    if image.mode.startswith(("I", "F")):  # Pillow would clip these at 255
        values = np.nan_to_num(np.asarray(image, dtype=np.float32)).clip(min=0)
        return Image.fromarray((values * (255 / max(values.max(), 1))).astype(np.uint8))
    if image.has_transparency_data:
        paper = Image.new("RGBA", image.size, "white")
        return Image.alpha_composite(paper, image.convert("RGBA")).convert("L")
    return image.convert("L")


@contextmanager
def opened_pages(data: bytes) -> Iterator[PdfPages | ImagePages]:
    if b"%PDF-" in data[:1024]:
        with opened_pdf(data) as document:
            yield PdfPages(document)
    else:
        with _naming_damage():
            pages = ImagePages(data)
        with closing(pages):
            yield pages


def is_geotiff(path: Path) -> bool:
    """Whether a file is a raster rather than a scan. Only its header is read."""
    if path.suffix.lower() not in (".tif", ".tiff"):
        return False
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the reader reports a damaged file
            header = file.read(16)
            tags = TiffImagePlugin.ImageFileDirectory_v2(header if header[2:3] == b"+" else header[:8])
            file.seek(tags.next)
            tags.load(file)
    except (OSError, SyntaxError, ValueError, struct.error):
        return False
    return any(tag in tags for tag in _GEOTIFF_TAGS)


def check_limits(pages: PdfPages | ImagePages, numbers: list[int]) -> None:
    """Raises `SoilbookError` if these pages are too many, or one is too large. It decodes nothing."""
    if len(numbers) > MAX_SCANNED_PAGES:
        raise SoilbookError(
            say("It has more than {limit:,} scanned pages; split it into smaller files.", limit=MAX_SCANNED_PAGES)
        )
    for number in numbers:
        if pages.pixel_count(number) > MAX_PAGE_PIXELS:
            raise _too_many_pixels(number)


def _too_many_pixels(number: int) -> SoilbookError:
    message = say(
        "Its page {page} has more than {limit} million pixels; scan it again at 300 dpi.",
        page=number,
        limit=MAX_PAGE_PIXELS // 1_000_000,
    )
    return SoilbookError(message)
