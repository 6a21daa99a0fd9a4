"""The media types of the files that the review page serves.

Python's own guess comes from the system, and Windows' registry often calls a script or a style sheet plain text.
Browsers then refuse to use it.
"""

from pathlib import Path

from fastapi.responses import FileResponse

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


def file_response(path: Path) -> FileResponse:
    """A file of any other kind is offered as a download."""
    return FileResponse(path, media_type=MEDIA_TYPES.get(path.suffix.lower(), "application/octet-stream"))
