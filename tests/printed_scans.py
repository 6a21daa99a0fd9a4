"""Draws small synthetic scans."""

import io
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter, ImageFont

needs_ocr = pytest.mark.ocr

FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
MARGIN = 60
COLUMN_WIDTH = 210
ROW_HEIGHT = 48
TABLE = [
    ["Profile", "Depth cm", "pH H2O", "Humus %"],
    ["17", "0-24", "7.63", "4.18"],
    ["17", "24-59", "7.85", "1.09"],
]


def font(name="DejaVuSans"):
    return ImageFont.truetype(FONTS / f"{name}.ttf", 28)


def cell_corner(row, column):
    """The upper left corner of a cell, in pixels. Both count from 0."""
    return MARGIN + column * COLUMN_WIDTH, MARGIN + row * ROW_HEIGHT


def printed(rows=TABLE, font_name="DejaVuSans", ruled=False):
    """A clean picture of a table at 200 dpi."""
    right, bottom = cell_corner(len(rows), max(map(len, rows)))
    picture = Image.new("L", (right + MARGIN, bottom + MARGIN), 255)
    draw = ImageDraw.Draw(picture)
    for row, cells in enumerate(rows):
        for column, text in enumerate(cells):
            x, y = cell_corner(row, column)
            draw.text((x + 8, y + 34), text, font=font(font_name), anchor="ls")
            if ruled:
                draw.rectangle((x, y, x + COLUMN_WIDTH + 1, y + ROW_HEIGHT + 1), outline=0, width=2)
    return picture


def scanned(picture, degrees=1.5):
    """Askew, blurred and grainy, on grey paper that darkens to one side."""
    askew = picture.rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    brightness = np.asarray(askew.filter(ImageFilter.GaussianBlur(0.7))) / 255
    paper = np.linspace(150, 230, askew.width)
    grain = np.random.default_rng(0).normal(0, 6, brightness.shape)
    return Image.fromarray((paper * (0.2 + 0.8 * brightness) + grain).clip(0, 255).astype(np.uint8))


def saved(*pictures, kind="PNG", **options):
    """The bytes of a file with these pages."""
    file = io.BytesIO()
    if len(pictures) > 1:
        options |= {"save_all": True, "append_images": pictures[1:]}
    pictures[0].save(file, kind, dpi=(200, 200), **options)
    return file.getvalue()
