"""PDF files as a whole: scans among their pages, limits, damage, and pictures of pages."""

import gc
import io
import subprocess
import sys

import pytest
from PIL import Image, ImageOps
from reports import pdf, picture, sheet_lines, turned, typed
from support import Read

from soilbook.config.errors import SoilbookError
from soilbook.db.records import Address
from soilbook.ingest.formats.documents import limits
from soilbook.ingest.formats.documents.ocr import reader as ocr_reader
from soilbook.ingest.formats.documents.pdf.pages import read_pdf_pages
from soilbook.ingest.formats.documents.reader import read_document
from soilbook.ingest.formats.documents.rendering import render_page


def profile_page(label):
    return typed(f"Profile {label}\n\nDepth    pH H2O    Clay %\n0-20     6.5       41\n20-45    6.9       38", top=300)


@pytest.fixture
def without_engine(monkeypatch):
    def refuse(data, numbers):
        raise SoilbookError('Add the extra "ocr".')

    monkeypatch.setattr(ocr_reader, "read_scanned_pages", refuse)


def test_scanned_pages_are_read_in_their_place(monkeypatch):
    printed = list(read_pdf_pages(pdf(*map(profile_page, range(1, 5)))))
    monkeypatch.setattr(ocr_reader, "read_scanned_pages", lambda data, numbers: (printed[n - 1] for n in numbers))
    read = Read({"r.pdf": pdf(profile_page(1), picture(), profile_page(3), picture() + typed("Library copy"))})
    assert [(entry.first.label, entry.first.page) for entry in read.archive.entries] == [
        (str(n), n) for n in range(1, 5)
    ]


@pytest.mark.usefixtures("without_engine")
def test_no_page_is_lost_in_silence_without_the_engine():
    hidden_text = picture() + "3 Tr\n" + profile_page(4)
    (sheet,) = read_document(
        pdf(profile_page(1), picture(), picture(), hidden_text, picture(0.3) + profile_page(5), "")
    )
    assert [line.split("|")[3] for line in sheet_lines([sheet])[1::2]] == ["1", "4", "5"]
    pages = [(remark.code, remark.page) for remark in sheet.document_remarks]
    assert pages == [("pages_not_read", 2), ("pages_read_once", 4), ("pictures_skipped", 5)]
    assert sheet.document_remarks[0].message == 'Scanned pages are not read: 2-3. Add the extra "ocr".'


@pytest.mark.usefixtures("without_engine")
def test_a_file_of_nothing_but_scans_needs_the_engine():
    assert "extra" in Read({"r.pdf": pdf(picture())}).finding("file_unreadable").message


def test_damaged_locked_and_long_files_are_named(monkeypatch):
    key = "ab" * 32
    lock = f"/Encrypt << /Filter /Standard /V 1 /R 2 /P -44 /O <{key}> /U <{key}> >> /ID [<{key}> <{key}>]"
    monkeypatch.setattr(limits, "MAX_PAGES", 2)
    files = {"is damaged": pdf("")[:60], "locked with a password": pdf("", trailer=lock), "3 pages": pdf("", "", "")}
    for words, data in files.items():
        assert words in Read({"r.pdf": data}).finding("file_unreadable").message


@pytest.mark.parametrize(("quarters", "rotate"), [(0, 0), (0, 90), (1, 0), (1, 90), (3, 270), (2, 180)])
def test_a_box_marks_its_value_on_the_picture_of_the_page(quarters, rotate):
    whole = turned(profile_page(1), quarters)
    (sheet,) = read_document(pdf(whole, rotate=rotate))
    box = sheet.boxes[Address(3, 1)]
    only_value = turned(typed("6.9", left=50 + 9 * 6, top=300 + 4 * 14), quarters)
    shown = Image.open(io.BytesIO(render_page(pdf(only_value, rotate=rotate), 1, 72)))
    ink = ImageOps.invert(shown.convert("L")).getbbox()
    marked = (box.left * shown.width, box.top * shown.height, box.right * shown.width, box.bottom * shown.height)
    assert ink == pytest.approx(marked, abs=3.5)


def test_a_page_of_a_tiff_is_shown():
    stream = io.BytesIO()
    Image.new("L", (20, 30), 0).save(stream, "TIFF", save_all=True, append_images=[Image.new("L", (40, 50), 200)])
    shown = Image.open(io.BytesIO(render_page(stream.getvalue(), 2, 100)))
    assert (shown.size, shown.getpixel((0, 0))) == ((40, 50), (200, 200, 200))
    for data in (stream.getvalue(), pdf("")):
        with pytest.raises(SoilbookError, match="no page 3"):
            render_page(data, 3, 100)


def test_a_page_is_freed_without_the_cycle_collector():
    """A run seldom collects cycles, so one would keep many pages' words in memory."""
    data = pdf(*map(profile_page, range(20)))
    read_document(data)
    gc.collect()
    gc.disable()
    try:
        read_document(data)
        assert gc.collect() < 20
    finally:
        gc.enable()


def test_no_pdf_library_is_loaded_until_a_pdf_is_read():
    code = "import sys, soilbook.ingest.archive; print(*sys.modules)"
    assert "pypdfium2" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
