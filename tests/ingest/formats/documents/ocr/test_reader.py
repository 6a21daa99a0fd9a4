"""Scans are opened in each format, refused past the limits, and read only once."""

import pytest
from PIL import Image
from printed_scans import needs_ocr, printed, saved

from soilbook.config.errors import SoilbookError
from soilbook.db.cache import Cache
from soilbook.ingest.formats.documents.ocr import engine, pictures
from soilbook.ingest.formats.documents.ocr.reader import ScanSettings, read_scanned_pages, reading_scans


def page_with(label):
    return printed([[f"Profile {label}"]])


def labels(data, page_numbers=None):
    return {
        page.number: max(page.words, key=lambda word: word.left).text for page in read_scanned_pages(data, page_numbers)
    }


@needs_ocr
@pytest.mark.parametrize("kind", ["PDF", "TIFF"])
def test_the_pages_that_are_asked_for_are_read(kind):
    data = saved(page_with(21), page_with(22), page_with(23), kind=kind)
    assert labels(data, [1, 3]) == {1: "21", 3: "23"}


@needs_ocr
@pytest.mark.parametrize("form", ["fax", "16 bits", "transparent", "colour"])
def test_each_kind_of_pixel_is_read(form):
    page = page_with(21)
    transparent = Image.new("RGBA", page.size)
    transparent.putalpha(page.point(lambda grey: 255 - grey))
    files = {
        "fax": saved(page.convert("1", dither=Image.Dither.NONE), kind="TIFF", compression="group4"),
        "16 bits": saved(page.convert("I").point(lambda grey: 2000 + 200 * grey).convert("I;16")),
        "transparent": saved(transparent),
        "colour": saved(page.convert("RGB"), kind="JPEG"),
    }
    assert labels(files[form]) == {1: "21"}


@needs_ocr
@pytest.mark.parametrize("kind", ["JPEG", "TIFF"])
def test_a_box_is_measured_on_the_picture_as_its_camera_turned_it(kind):
    exif = Image.Exif()
    exif[0x0112] = 6  # to be turned clockwise
    (turned,) = read_scanned_pages(saved(page_with(21).rotate(90, expand=True), kind=kind, exif=exif))
    (upright,) = read_scanned_pages(saved(page_with(21), kind=kind))
    assert turned.words[0].box == pytest.approx(upright.words[0].box, abs=0.02)


@needs_ocr
def test_pages_on_several_cores_keep_their_order_and_show_progress():
    steps = []
    with reading_scans(ScanSettings(jobs=2, progress=lambda task, done, total: steps.append((done, total)))):
        read = labels(saved(*map(page_with, range(21, 25)), kind="TIFF"))
    assert list(read.items()) == [(1, "21"), (2, "22"), (3, "23"), (4, "24")]
    assert steps == [(done, 4) for done in range(5)]


@needs_ocr
def test_an_added_page_is_the_only_one_that_is_read(tmp_path, pictures_read):
    with reading_scans(ScanSettings(Cache(tmp_path))):
        labels(saved(page_with(21), page_with(22), kind="PDF"))
        pages = list(read_scanned_pages(saved(page_with(20), page_with(21), page_with(22), kind="PDF")))
    assert pictures_read == [1, 2, 1]
    assert [{word.box.page for word in page.words} for page in pages] == [{1}, {2}, {3}]
    assert "22" in [word.text for word in pages[2].words]


def test_without_the_extra_the_message_says_how_to_add_it(monkeypatch):
    monkeypatch.setattr(engine, "engine_versions", tuple)
    with pytest.raises(SoilbookError, match=r'pip install "\.\[ocr\]"'):
        labels(saved(page_with(21)))


@pytest.mark.parametrize("kind", ["PDF", "TIFF"])
def test_a_file_past_the_limits_is_refused_before_its_first_page(kind, monkeypatch):
    data = saved(page_with(21), Image.new("L", (2000, 1001)), kind=kind)
    monkeypatch.setattr(pictures, "MAX_PAGE_PIXELS", 2_000_000)
    with pytest.raises(SoilbookError, match="page 2 has more than 2 million pixels"):
        next(read_scanned_pages(data))
    monkeypatch.setattr(pictures, "MAX_SCANNED_PAGES", 1)
    with pytest.raises(SoilbookError, match="more than 1 scanned pages"):
        next(read_scanned_pages(data))


@pytest.mark.parametrize("length", [12, pytest.param(400, marks=needs_ocr)])
def test_a_picture_that_is_cut_short_is_named_as_damaged(length):
    with pytest.raises(SoilbookError, match="damaged"):
        labels(saved(page_with(21))[:length])
