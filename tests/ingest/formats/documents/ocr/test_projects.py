"""Which of a project's pictures are read, and how seldom."""

import subprocess
import sys

import numpy as np
import pytest
from printed_scans import TABLE, needs_ocr, printed, saved
from support import query, save_raster, write_project

from soilbook.cli.runs import run_project
from soilbook.config.project import Project
from soilbook.config.stages import Stage
from soilbook.ingest.archive import typed_sheets
from soilbook.ingest.inputs import list_source_files


def source_files(folder):
    return [source_file.file for source_file in list_source_files(Project(folder))]


@pytest.mark.parametrize(
    ("present", "read"),
    [
        (["a/book.xlsx", "a/pit.jpg", "a/photos/pit.png", "a/report.pdf"], ["a/book.xlsx", "a/report.pdf"]),
        (["a/book.xlsx", "a/images/1.jpg", "a/Images/old/2.pdf"], ["a/book.xlsx"]),
        (["a/1.jpg", "a/2.tif", "a/report.docx", "a/images/3.jpg"], ["a/1.jpg", "a/2.tif", "a/report.docx"]),
    ],
)
def test_pictures_beside_workbooks_and_in_an_images_folder_are_not_sources(tmp_path, present, read):
    assert source_files(write_project(tmp_path, dict.fromkeys(present, b"x"))) == read


def test_pictures_beside_typed_tables_get_one_note_for_each_folder(tmp_path):
    pictures = dict.fromkeys(["a/1.jpg", "a/2.jpg", "a/pits/3.png", "a/images/4.jpg"], b"x")
    write_project(tmp_path, {"a/book.csv": b"Profile,Depth,pH H2O\n1,0-20,6.5\n", **pictures})
    save_raster(tmp_path / "a/pits/0.tif", np.ones((4, 4)), cell_size=10)
    run_project(tmp_path, until=Stage.harmonise, jobs=1)
    notes = query(tmp_path / "out/soil.sqlite", "SELECT severity, file, message FROM findings ORDER BY file")
    assert [(severity, file) for severity, file, _ in notes] == [("note", "a/1.jpg"), ("note", "a/pits/3.png")]
    assert 'path = "a/*.jpg"' in notes[0][2]


def test_pictures_that_a_path_names_are_sources(tmp_path):
    write_project(tmp_path, {"a/book.xlsx": b"x", "a/1.jpg": b"x"}, '[[sources]]\nname = "scans"\npath = "a/*.jpg"')
    assert source_files(tmp_path) == ["a/book.xlsx", "a/1.jpg"]


@pytest.mark.parametrize("bigtiff", ["NO", "YES"])
def test_a_raster_among_scans_is_not_a_source(tmp_path, bigtiff):
    write_project(tmp_path, {"a/page.tif": saved(printed(), kind="TIFF")})
    save_raster(tmp_path / "a/height.tif", np.ones((4, 4)), cell_size=10, BIGTIFF=bigtiff)
    assert source_files(tmp_path) == ["a/page.tif"]


@needs_ocr
def test_a_page_is_read_once_whatever_else_changes(tmp_path, pictures_read):
    out = tmp_path / "elsewhere"
    write_project(tmp_path, {"a/first.png": saved(printed())})
    run_project(tmp_path, out, Stage.harmonise, jobs=1)
    assert query(out / "soil.sqlite", "SELECT label, top_cm, ph_h2o, humus_pct FROM source_rows") == [
        ("17", 0, 7.63, 4.18),
        ("17", 24, 7.85, 1.09),
    ]

    write_project(tmp_path, {"a/second.png": saved(printed([TABLE[0], ["18", "0-30", "6.52", "2.40"]]))})
    run_project(tmp_path, out, Stage.harmonise, jobs=1)
    (tmp_path / "a/first.png").rename(tmp_path / "a/renamed.png")
    run_project(tmp_path, out, Stage.harmonise, jobs=1)
    (sheet,) = typed_sheets(Project(tmp_path), "a/renamed.png", out).values()
    assert "7.63" in sheet[2]
    assert len(pictures_read) == 2
    assert not (tmp_path / "out").exists()


def test_a_run_loads_nothing_of_the_engine_until_it_meets_a_scan():
    code = "import sys, soilbook.pipeline; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "soilbook.ingest.formats.documents.ocr.reader" in modules
    assert modules & {"cv2", "onnxruntime", "rapidocr", "pypdfium2"} == set()
