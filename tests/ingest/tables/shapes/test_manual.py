"""Every example of a shape in docs/inputs.md gives the rows that the page promises."""

import re
import tomllib

import pytest
from support import ROOT, Read, xlsx

from soilbook.config.project import SHAPES, Source

PAGE = (ROOT / "docs/inputs.md").read_text("utf-8").partition("\n## Shapes of tables")[2].partition("\n## ")[0]
PROMISED = [
    (label, (int(top), int(bottom)), float(ph), float(clay))
    for label, top, bottom, ph, clay in re.findall(
        r"^\| (P\d) \| (\d+)-(\d+) \| (\S+) \| (\S+) \|$", PAGE, re.MULTILINE
    )
]
COMPOUND_LABELS = {"P 1": "P1", "Q 1": "P2"}


def examples():
    """Each example as a file. The named sheets of a section make one workbook."""
    for section in PAGE.split("\n### ")[1:]:
        title = section.partition("\n")[0]
        sheets = dict(re.findall(r"The sheet `(.*?)`:\n\n```csv\n(.*?)```", section, re.DOTALL))
        if sheets:
            book = xlsx([], **{name: text.replace(",", "|") for name, text in sheets.items()})
            yield pytest.param({"soil.xlsx": book}, id=title)
            continue
        for text in re.findall(r"```csv\n(.*?)```", section, re.DOTALL):
            yield pytest.param({"soil.csv": text.encode()}, id=title)


@pytest.mark.parametrize("files", list(examples()))
def test_an_example_gives_the_promised_rows(files):
    read = Read(files)
    labels = [COMPOUND_LABELS.get(label, label) for label in read.column("label")]
    rows = zip(labels, read.column("interval"), read.column("ph_h2o"), read.column("clay_pct"))
    assert (len(PROMISED), sorted(rows)) == (4, PROMISED)
    assert (len(read.archive.entries), read.problems) == (2, [])


def test_every_shape_that_can_be_stated_is_on_the_page():
    assert sorted(re.findall(r"^\| `([a-z-]+)` \| (?!Reads)", PAGE, re.MULTILINE)) == sorted(SHAPES)
    (source,) = tomllib.loads(re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)[0])["sources"]
    assert Source(**source).shape == "down-the-side"
