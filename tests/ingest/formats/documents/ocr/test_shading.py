"""Shaded rows and dark headers of scanned tables, and letters that look like digits."""

import pytest
from PIL import Image, ImageChops, ImageOps
from printed_scans import COLUMN_WIDTH, ROW_HEIGHT, TABLE, cell_corner, needs_ocr, printed, saved, scanned
from reports import lines_of
from support import Read

from soilbook.ingest.formats.documents.ocr.reader import read_scanned_pages

pytestmark = needs_ocr


def row_box(row):
    left, top = cell_corner(row, 0)
    return left, top, left + len(TABLE[0]) * COLUMN_WIDTH, top + ROW_HEIGHT


def on_a_page(picture):
    page = Image.new("L", (1200, 1700), 255)
    page.paste(picture, (100, 300))
    return saved(scanned(page))


@pytest.mark.parametrize("grey", [225, 185])
def test_a_shaded_row_is_read(grey):
    picture = printed()
    row = picture.crop(row_box(2))
    picture.paste(ImageChops.multiply(row, Image.new("L", row.size, grey)), row_box(2))
    assert lines_of(on_a_page(picture)) == ["|".join(cells) for cells in TABLE]


def test_a_light_header_on_a_dark_band_is_read():
    picture = printed()
    picture.paste(ImageOps.invert(picture.crop(row_box(0))), row_box(0))
    read = Read({"page.png": on_a_page(picture)})
    assert (read.column("ph_h2o"), read.column("humus_pct")) == ([7.63, 7.85], [4.18, 1.09])


def test_a_cyrillic_letter_after_a_number_is_not_taken_for_a_digit_in_silence():
    rows = [["Разрез", "Глубина", "Гумус"], ["18б", "0-24", "4,18"], ["246", "0-30", "2,15"]]
    (page,) = read_scanned_pages(saved(scanned(printed(rows))))
    readings = {word.second_reading or word.text for word in page.words}
    assert {"18б", "246"} <= readings
