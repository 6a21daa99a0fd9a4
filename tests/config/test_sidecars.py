"""Whatever is read with a layer is among the hashed inputs, and nothing else can be read."""

import numpy as np
import pytest
from support import save_raster, write_project

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Project
from soilbook.config.sidecars import reading_only
from soilbook.ingest.inputs import hash_inputs
from soilbook.model.covariates.rasters.files import open_bands

SCENE = "LC08_L1TP_186031_20200712_20200916_02_T1"
VRT = (
    '<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
    '<SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>'
)


def project_with(folder, config, files):
    files = {"a/b.xlsx": "Profile|pH\n1|7"} | {name: text.encode() for name, text in files.items()}
    return Project(write_project(folder, files, f'{config}\n[[maps]]\nproperty = "ph_h2o"'))


@pytest.mark.parametrize(
    ("config", "named", "sidecar"),
    [
        *(
            ('[covariates]\ndem = "{}"', "dem.tif", f"dem.{suffix}")
            for suffix in ("tif.aux.xml", "tif.msk", "tif.ovr", "tfw", "PRJ")
        ),
        ('[covariates]\nbands = "{}"', f"{SCENE}_B4.TIF", f"{SCENE}_QA_PIXEL.TIF"),
        ('[covariates]\nbands = "{}"', f"{SCENE}_B4_clip.tif", f"{SCENE}_MTL.txt"),
        ('[covariates]\nlayers = [{{ path = "{}", field = "type" }}]', "soils.shp", "soils.dbf"),
        ('[area]\nmask = "{}"', "lakes.v2.shp", "lakes.v2.prj"),
        ('[area]\nboundary = "{}"', "area.gpkg", "area.gpkg-wal"),
    ],
)
def test_a_new_or_changed_sidecar_changes_the_key(tmp_path, config, named, sidecar):
    project = project_with(tmp_path, config.format(named), {named: ""})
    keys = [hash_inputs(project, with_rasters=True)]
    for content in ("one", "two"):
        (tmp_path / sidecar).write_text(content)
        keys.append(hash_inputs(project, with_rasters=True))
    assert keys[0] != keys[1] != keys[2]


def test_the_sources_of_a_vrt_are_inputs_at_any_depth(tmp_path):
    files = {"all.vrt": VRT.format("part.vrt"), "part.vrt": VRT.format("x.tif"), "x.tif": "", "x.tfw": ""}
    project = project_with(tmp_path, '[covariates]\nlayers = ["all.vrt"]', files)
    assert hash_inputs(project, with_rasters=True).keys() >= files.keys()


def test_a_wildcard_finds_no_sidecars(tmp_path):
    project = project_with(tmp_path, '[covariates]\nbands = "r*"', dict.fromkeys(["r.tif", "r.tif.ovr", "r.tfw"], ""))
    assert project.rasters() == ([], [tmp_path / "r.tif"])


def test_a_file_outside_the_key_cannot_be_read(tmp_path):
    raster = tmp_path / "a.tif"
    save_raster(raster, np.ones((2, 2), "uint8"), 30)
    with reading_only([]), pytest.raises(SoilbookError, match="not among the inputs"):
        open_bands(raster, [])
    (tmp_path / "a.tif.aux.xml").write_text('<PAMDataset><Metadata><MDI key="a">b</MDI></Metadata></PAMDataset>')
    with reading_only([raster]), pytest.raises(SoilbookError, match=r"needs .*a\.tif\.aux\.xml"):
        open_bands(raster, [])


def test_a_missing_source_of_a_vrt_is_named(tmp_path):
    (tmp_path / "all.vrt").write_text(VRT.format("gone.tif"))
    with pytest.raises(SoilbookError, match=r"gone\.tif, which is no file"):
        open_bands(tmp_path / "all.vrt", [])
