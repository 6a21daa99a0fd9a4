"""Sends files to the browser, each with a media type that it can use.

Python's own guess comes from the system, and Windows' registry often calls a script or a style sheet plain text.
Browsers then refuse to use it.
"""

import io
from pathlib import Path

from fastapi.responses import FileResponse, Response
from PIL import Image

from soilbook.config.errors import SoilbookError

MEDIA_TYPES = {
    ".bmp": "image/bmp",
    ".css": "text/css",
    ".csv": "text/csv",
    ".gif": "image/gif",
    ".html": "text/html",
    ".jpeg": "image/jpeg",
    ".jpg": "image/jpeg",
    ".js": "text/javascript",
    ".kmz": "application/vnd.google-earth.kmz",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".tex": "text/plain",
    ".tif": "image/tiff",
    ".webp": "image/webp",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
BROWSER_IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".gif", ".webp", ".bmp")


def file_response(path: Path) -> FileResponse:
    """A file whose suffix is not in MEDIA_TYPES is offered as a download."""
    return FileResponse(path, media_type=MEDIA_TYPES.get(path.suffix.lower(), "application/octet-stream"))


def image_response(path: Path, name: str) -> Response:
    """An image that browsers cannot show, such as a TIFF, is sent as a JPEG. `name` is what an error calls it."""
    if path.suffix.lower() in BROWSER_IMAGE_SUFFIXES:
        return file_response(path)
    stream = io.BytesIO()
    try:
        with Image.open(path) as image:
            image.convert("RGB").save(stream, "JPEG", quality=90)
    except OSError as error:
        raise SoilbookError(f"{name} cannot be read as an image; save it again as JPEG.") from error
    return Response(stream.getvalue(), media_type="image/jpeg")
