"""The coordinate systems that are offered for the real surveys."""

import shutil

import numpy as np
import pytest
from support import DATA, needs_shared

from soilbook.cli.proposal import propose
from soilbook.config.crs.ranking import rank_systems
from soilbook.config.progress import silent

pytestmark = needs_shared


@pytest.mark.slow
def test_init_lists_the_macedonian_grid_first(tmp_path):
    for name in ("soil_data.xlsx", "boundary.geojson"):
        shutil.copyfile(DATA / "macedonia" / name, tmp_path / name)
    codes = [line.split()[0] for line in propose(tmp_path, silent) if line.startswith("  EPSG")]
    assert codes[:2] == ["EPSG:6204", "EPSG:32634"]
    assert len(codes) <= 5


def test_the_serbian_pits_get_both_systems_that_put_them_at_bor():
    xy = np.loadtxt(DATA / "sheets/serbia_bor_coords.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    choices = rank_systems(xy, country="Serbia")[:2]
    assert [choice.crs for choice in choices] == ["EPSG:32634", "EPSG:6316"]
    assert np.allclose([(choice.lon, choice.lat) for choice in choices], (22.1, 44.07), atol=0.2)  # the town
