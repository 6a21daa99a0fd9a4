"""Finds the scanned images of a notebook's pages."""

import re
from pathlib import Path

from soilbook.ingest.formats.files import find_files

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".gif", ".bmp", ".webp")


def find_scans(notebook_folder: Path) -> dict[int, Path]:
    """The images in the notebook's `images` folder, by page. The page is the last number in an image's name."""
    scans: dict[int, Path] = {}
    for folder in notebook_folder.iterdir():
        if folder.name.lower() == "images" and folder.is_dir():
            for image in find_files(folder, IMAGE_SUFFIXES):
                if numbers := re.findall(r"\d+", image.stem):
                    scans.setdefault(int(numbers[-1]), image)
    return scans
