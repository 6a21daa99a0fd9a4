"""A finding in a PDF is shown on its page, with a box around the value."""

import io
import re

import numpy as np
from fastapi.testclient import TestClient
from PIL import Image
from reports import pdf, typed
from support import harmonised

from soilbook.config.project import Project
from soilbook.ingest.archive import typed_sheets
from soilbook.validate.sources import Sources
from soilbook.web import desktop
from soilbook.web.app import make_app

TABLE = "Profile {}\n\nDepth    pH H2O    Clay %\n0-20     6.5       41\n20-45    {}       38"


def red_pixels(response):
    pixels = np.asarray(Image.open(io.BytesIO(response.content))).astype(int)
    return np.argwhere(pixels[..., 0] - pixels[..., 1] > 100), pixels


def test_the_box_lies_around_the_value_on_its_own_page(tmp_path):
    def report(ph):
        return pdf(typed(TABLE.format(1, "6.9"), top=300), typed(TABLE.format(2, ph), top=300))

    pictures = []
    for ph in ("690", "777"):
        ask = harmonised(tmp_path / ph, {"a/report.pdf": report(ph)})
        [(finding_id,)] = ask("SELECT finding_id FROM findings WHERE code = 'impossible_value' AND page = 2")
        sources = Sources(Project(tmp_path / ph), typed_sheets)
        client = TestClient(make_app(sources, tmp_path / ph / "out", run=lambda progress: ""))
        [address] = re.findall(r'src="(/printed/.*?)"', client.get(f"/findings/{finding_id}?run=1").text)
        pictures.append(red_pixels(client.get(address)))
    (box, one), (_, other) = pictures

    # The two pages differ only in the value, so that is where they differ.
    value = np.argwhere((one.sum(axis=2) < 200) != (other.sum(axis=2) < 200))
    assert (box.min(axis=0) < value.min(axis=0)).all()
    assert (box.max(axis=0) > value.max(axis=0)).all()
    assert (np.ptp(box, axis=0) < np.ptp(value, axis=0) + 30).all()

    assert client.get(f"/printed/{10**30}/1").status_code == 404
    (tmp_path / "777/a/report.pdf").write_bytes(report("7.7"))
    assert client.get(address).status_code == 404


def test_a_pdf_is_opened(tmp_path, monkeypatch):
    ask = harmonised(tmp_path, {"a/report.pdf": pdf(typed(TABLE.format(1, "690"), top=300))})
    [(finding_id,)] = ask("SELECT finding_id FROM findings WHERE code = 'impossible_value'")
    client = TestClient(make_app(Sources(Project(tmp_path), typed_sheets), tmp_path / "out", run=lambda progress: ""))
    opened = []
    monkeypatch.setattr(desktop, "open_in_program", opened.append)
    assert "Open the file" in client.get(f"/findings/{finding_id}?run=1").text
    client.post("/decide", json={"finding": finding_id, "run": 1, "action": "open"})
    assert opened == [(tmp_path / "a/report.pdf").resolve()]
