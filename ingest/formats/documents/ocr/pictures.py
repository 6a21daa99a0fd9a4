"""Opens the pages of a PDF, TIFF, PNG or JPEG file as grey pictures, within the limits on pages and pixels."""

import io
import math
import struct
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps, TiffImagePlugin

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say

MAX_SCANNED_PAGES = 1_000
MAX_PAGE_PIXELS = 80_000_000  # A3 at 600 dpi is 70 million

_WORKING_PIXELS = 18_000_000  # A3 at 300 dpi; a larger picture is reduced to this
_GEOTIFF_TAGS = (33550, 33922, 34264, 34735)  # pixel scale, tie points, transformation and keys
_POINTS_PER_INCH = 72
_A4_HEIGHT_POINTS = 842
_LOWEST_TRUE_DPI = 97  # cameras and screens write 72 or 96 whatever they show
_LOWEST_RENDERING_DPI = 150
_HIGHEST_RENDERING_DPI = 300


class Picture(NamedTuple):
    """One page as it is shown."""

    grey: np.ndarray  # 0 is black and 255 white
    points_per_pixel: float


class PdfPages:
    """The pages of a PDF file. Each is drawn at the resolution at which it was scanned."""

    def __init__(self, data: bytes) -> None:
        import pypdfium2

        self._document = pypdfium2.PdfDocument(data)
        self.count = len(self._document)

    def pixel_count(self, number: int) -> int:
        """The size of the largest image on the page."""
        import pypdfium2.raw

        page = self._document[number - 1]
        images = page.get_objects(filter=[pypdfium2.raw.FPDF_PAGEOBJ_IMAGE])
        pixel_count = max((math.prod(image.get_px_size()) for image in images), default=0)
        page.close()
        return pixel_count

    def picture(self, number: int) -> Picture:
        pixel_count = self.pixel_count(number)
        page = self._document[number - 1]
        area = math.prod(page.get_size())
        scale = max(math.sqrt(pixel_count / area), _LOWEST_RENDERING_DPI / _POINTS_PER_INCH)
        scale = min(scale, math.sqrt(_WORKING_PIXELS / area))
        if pixel_count > _WORKING_PIXELS and area > _A4_HEIGHT_POINTS**2 / 4:
            scale = min(scale, _HIGHEST_RENDERING_DPI / _POINTS_PER_INCH)
        bitmap = page.render(scale=scale, grayscale=True)
        grey = np.array(bitmap.to_pil().convert("L"))
        bitmap.close()
        page.close()
        return Picture(grey, points_per_pixel=1 / scale)

    def close(self) -> None:
        self._document.close()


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

    def pixel_count(self, number: int) -> int:
        self._image.seek(number - 1)
        return self._image.width * self._image.height

    def picture(self, number: int) -> Picture:
        self._image.seek(number - 1)
        width_points, height_points = self._size_in_points()
        points_per_pixel = max(
            min(width_points / self._image.width, height_points / self._image.height),  # a fax's pixels are not square
            math.sqrt(width_points * height_points / _WORKING_PIXELS),
        )
        size = (max(1, round(width_points / points_per_pixel)), max(1, round(height_points / points_per_pixel)))
        grey = _to_grey(self._image).resize(size, Image.Resampling.LANCZOS)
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


def open_pages(data: bytes) -> PdfPages | ImagePages:
    return PdfPages(data) if b"%PDF-" in data[:1024] else ImagePages(data)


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
    """Raises `SoilbookError` if these pages are too many, or if one is too large. It decodes no picture."""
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
