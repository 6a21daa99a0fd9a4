"""Turns the raster files that a project names into layers: one for each band, with tiles and scenes joined."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from rasterio.enums import Resampling

from soilbook.config.landsat_names import BandName, Scene, band_of, is_auxiliary, scene_of
from soilbook.config.language import say
from soilbook.config.remarks import LayerRemark, list_names
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Floats
from soilbook.model.covariates.rasters.files import RasterBand, open_bands
from soilbook.model.covariates.rasters.landsat import COLOURS, INDICES, as_reflectance, mask_clouds, scene_and_colour
from soilbook.model.covariates.rasters.neighbouring import group_files, group_scenes
from soilbook.model.covariates.rasters.scan import ScannedBand, scan_band
from soilbook.model.covariates.rasters.warp import Mosaic

MAX_TIME_STEPS = 36  # a longer series enters as its mean
LANDSAT_FILL = 0  # the value of the cells around a scene


@dataclass(frozen=True)
class RasterFile:
    """A raster as the project file names it."""

    path: Path
    variable: str | None = None
    no_data: float | None = None  # counts in addition to the file's tag


@dataclass(frozen=True)
class RasterLayer:
    """One covariate that is read from rasters."""

    name: str
    path: Path  # of its first file
    mosaics: tuple[Mosaic, ...]  # one, or the time steps whose mean it is
    resampling: Resampling = Resampling.bilinear
    scene: str = ""  # a spectral index is made of two layers of one scene
    colour: str | None = None  # known only where the values are proportional to reflectance

    @property
    def cell_size_m(self) -> float:
        return self.mosaics[0].cell_size_m

    def read(self, tile: Tile) -> Floats:
        """Shape (rows, columns), with NaN for no data."""
        total = self.mosaics[0].read(tile, self.resampling)
        for mosaic in self.mosaics[1:]:
            total += mosaic.read(tile, self.resampling)
        return total / len(self.mosaics)


def open_layers(
    files: list[RasterFile], grid: Grid, remarks: list[LayerRemark], categorical: bool = False
) -> list[RasterLayer]:
    """The layers of all files, in the order of the files. Categorical rasters are never taken for Landsat's."""
    landsat_bands: dict[Scene, list[ScannedBand]] = defaultdict(list)
    other_files = []  # the bands of each
    auxiliary_names = []
    for file in files:
        if not categorical and is_auxiliary(file.path):
            auxiliary_names.append(file.path.name)
            continue
        bands = open_bands(file.path, remarks, file.variable)
        if not categorical and bands[0].has_colour_table:
            remarks.append(_colour_table_remark(file.path))
        may_be_landsat = not categorical and len(bands) == 1 and band_of(file.path)
        scene = scene_of(file.path) if may_be_landsat else None
        no_data = LANDSAT_FILL if scene else file.no_data
        scanned_bands = [scan_band(_with_no_data(band, no_data), grid, remarks) for band in bands]
        if scene:
            landsat_bands[scene] += scanned_bands
        else:
            other_files.append(scanned_bands)
    if auxiliary_names:
        message = say("Quality layers and metadata are no covariates: {files}.", files=list_names(auxiliary_names))
        remarks.append(LayerRemark("layer_part_unused", message))

    layers = _landsat_layers(landsat_bands, grid, remarks)
    for group in group_files(other_files):
        layers += _mosaic_layers([other_files[index] for index in group], grid, remarks, categorical=categorical)
    position_of = {file.path: position for position, file in enumerate(files)}
    return sorted(layers, key=lambda layer: position_of[layer.path])


def _with_no_data(band: RasterBand, value: float | None) -> RasterBand:
    if value is None or value in band.no_data:
        return band
    return replace(band, no_data=(*band.no_data, value))


def _colour_table_remark(path: Path) -> LayerRemark:
    message = say(
        "{file} has a colour table, as maps of classes do, but is used as a quantity. If it holds classes, "
        "name it in layers with categorical = true.",
        file=path.name,
    )
    return LayerRemark("raster_doubtful", message)


def _mosaic_layers(
    files: list[list[ScannedBand]], grid: Grid, remarks: list[LayerRemark], categorical: bool
) -> list[RasterLayer]:
    """A layer for each band of these files, which lie beside each other and all have the same bands."""
    first_file = files[0]
    path = first_file[0].band.path
    _remark_on_joining([file[0].band.path for file in files], remarks)
    mosaics_by_variable: dict[str, list[Mosaic]] = defaultdict(list)
    for same_band in zip(*files):
        bands = [scanned.band for scanned in same_band]
        if not categorical and len(first_file) == 1:
            bands = [mask_clouds(band, remarks) for band in bands]
        mosaics_by_variable[bands[0].variable].append(Mosaic(bands, grid))
    if categorical and not any(scanned.has_values for file in files for scanned in file):
        message = say("{file} has no data in the area. Check its CRS.", file=path.name)
        remarks.append(LayerRemark("layer_elsewhere", message))

    time_series = {scanned.band.variable for scanned in first_file if scanned.band.is_time_step}
    resampling = Resampling.mode if categorical else Resampling.bilinear
    layers = []
    for variable, mosaics in mosaics_by_variable.items():
        name = f"{path.stem} {variable}".strip()
        if variable in time_series and len(mosaics) > MAX_TIME_STEPS and not categorical:
            message = say("{name} has {count} time steps, and their mean is used.", name=name, count=len(mosaics))
            remarks.append(LayerRemark("raster_interpreted", message))
            layers.append(RasterLayer(name, path, tuple(mosaics)))
        elif len(mosaics) == 1:
            scene, colour = scene_and_colour(name)
            layers.append(RasterLayer(name, path, tuple(mosaics), resampling=resampling, scene=scene, colour=colour))
        else:
            for number, mosaic in enumerate(mosaics, start=1):
                layers.append(RasterLayer(f"{name} {number}", path, (mosaic,), resampling=resampling))
    return layers


def _landsat_layers(
    bands_of_scene: dict[Scene, list[ScannedBand]], grid: Grid, remarks: list[LayerRemark]
) -> list[RasterLayer]:
    """A layer for each band of each group of neighbouring scenes."""
    scenes = list(bands_of_scene)
    footprints = [np.any([scanned.footprint for scanned in bands_of_scene[scene]], axis=0) for scene in scenes]
    layers = []
    for group in group_scenes(scenes, footprints):
        first_scene = scenes[group[0]]
        parts_by_band: dict[BandName, list[tuple[Scene, ScannedBand]]] = defaultdict(list)
        for index in group:
            for scanned in bands_of_scene[scenes[index]]:
                band_name = band_of(scanned.band.path)
                assert band_name is not None
                parts_by_band[band_name].append((scenes[index], scanned))
        for band_name, parts in parts_by_band.items():
            reflectances = _all_as_reflectance(parts, band_name)
            bands = reflectances or [scanned.band for _, scanned in parts]
            _remark_on_joining([band.path for band in bands], remarks)
            mosaic = Mosaic([mask_clouds(band, remarks) for band in bands], grid)
            layer = RasterLayer(
                name=bands[0].path.stem,
                path=bands[0].path,
                mosaics=(mosaic,),
                scene=first_scene.name,
                colour=COLOURS[first_scene.instrument].get(band_name.number) if reflectances else None,
            )
            layers.append(layer)
    return layers


def _all_as_reflectance(parts: list[tuple[Scene, ScannedBand]], band_name: BandName) -> list[RasterBand] | None:
    """None unless every scene's band can be scaled, because one layer must not mix stored numbers and reflectance."""
    bands = [as_reflectance(scanned, scene, band_name) for scene, scanned in parts]
    scaled = [band for band in bands if band is not None]
    return scaled if len(scaled) == len(bands) else None


def _remark_on_joining(paths: list[Path], remarks: list[LayerRemark]) -> None:
    if len(paths) > 1:
        names = [path.name for path in paths]
        if len(set(names)) < len(names):
            names = [f"{path.parent.name}/{path.name}" for path in paths]
        remarks.append(
            LayerRemark("rasters_joined", say("{files} are joined into one layer.", files=list_names(names)))
        )


def spectral_indices(layers: list[RasterLayer]) -> dict[str, tuple[int, int]]:
    """The name of each spectral index that a scene has the two bands for, with the positions of those layers."""
    position_of = {(layer.scene, layer.colour): position for position, layer in enumerate(layers)}
    indices = {}
    for scene in dict.fromkeys(layer.scene for layer in layers):
        for name, (colour, other_colour) in INDICES.items():
            if (scene, colour) in position_of and (scene, other_colour) in position_of:
                indices[f"{name} {scene}".strip()] = (position_of[scene, colour], position_of[scene, other_colour])
    return indices
