"""Turns the raster files that a project names into layers: one for each band, with tiles and scenes joined."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from rasterio.enums import Resampling

from soilbook.config.landsat_names import Scene, band_of, is_auxiliary, scene_of
from soilbook.config.language import say
from soilbook.config.remarks import LayerRemark, listed
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Floats
from soilbook.model.covariates.rasters.files import RasterBand, open_bands
from soilbook.model.covariates.rasters.landsat import COLOURS, INDICES, as_reflectance, cloudless, colour_in_name
from soilbook.model.covariates.rasters.neighbouring import neighbouring_scenes, tiles_of_layers
from soilbook.model.covariates.rasters.scan import ScannedBand, scan
from soilbook.model.covariates.rasters.warp import Mosaic

MOST_TIME_STEPS = 36  # a longer series enters as its mean


@dataclass(frozen=True)
class RasterFile:
    """A raster as the project file names it."""

    path: Path
    variable: str | None = None
    no_data: float | None = None  # beside the file's own tag


@dataclass(frozen=True)
class RasterLayer:
    """One covariate that is read from rasters."""

    name: str
    path: Path  # of its first file
    steps: tuple[Mosaic, ...]  # one, or the time steps whose mean it is
    resampling: Resampling = Resampling.bilinear
    scene: str = ""
    colour: str | None = None  # known only where the values are proportional to reflectance

    @property
    def cell_size_m(self) -> float:
        return self.steps[0].cell_size_m

    def read(self, tile: Tile) -> Floats:
        total = self.steps[0].read(tile, self.resampling)
        for step in self.steps[1:]:
            total += step.read(tile, self.resampling)
        return total / len(self.steps)


def open_layers(
    files: list[RasterFile], grid: Grid, remarks: list[LayerRemark], categorical: bool = False
) -> list[RasterLayer]:
    """In the order of the files."""
    scenes: dict[Scene, list[ScannedBand]] = defaultdict(list)
    others = []
    auxiliary = [file.path.name for file in files if is_auxiliary(file.path) and not categorical]
    for file in (file for file in files if file.path.name not in auxiliary):
        bands = open_bands(file.path, remarks, file.variable)
        scene = scene_of(file.path) if band_of(file.path) and len(bands) == 1 and not categorical else None
        fill = 0 if scene else file.no_data
        if fill is not None:
            bands = [replace(band, no_data=tuple(dict.fromkeys((*band.no_data, fill)))) for band in bands]
        if bands[0].has_colour_table and not categorical:
            message = say(
                "{file} has a colour table, as maps of classes do, but is used as a quantity. If it holds classes, "
                "name it in layers with categorical = true.",
                file=file.path.name,
            )
            remarks.append(LayerRemark("raster_doubtful", message))
        scanned = [scan(band, grid, remarks) for band in bands]
        if scene:
            scenes[scene] += scanned
        else:
            others.append(scanned)
    if auxiliary:
        message = say("Quality layers and metadata are no covariates: {files}.", files=listed(auxiliary))
        remarks.append(LayerRemark("layer_part_unused", message))
    layers = _landsat_layers(scenes, grid, remarks)
    for group in tiles_of_layers(others):
        layers += _tiled_layers([others[number] for number in group], grid, remarks, categorical)
    order = {file.path: number for number, file in enumerate(files)}
    return sorted(layers, key=lambda layer: order[layer.path])


def _tiled_layers(
    tiles: list[list[ScannedBand]], grid: Grid, remarks: list[LayerRemark], categorical: bool
) -> list[RasterLayer]:
    """A layer for each band of these files, which all have the same bands."""
    path = tiles[0][0].band.path
    _say_joined([bands[0].band.path for bands in tiles], remarks)
    variables: dict[str, list[Mosaic]] = defaultdict(list)
    for same_band in zip(*tiles):
        bands = [scanned.band for scanned in same_band]
        if not categorical and len(tiles[0]) == 1:
            bands = [cloudless(band, remarks) for band in bands]
        variables[bands[0].variable].append(Mosaic(bands, grid))
    if categorical and not any(scanned.low <= scanned.high for bands in tiles for scanned in bands):
        message = say("{file} has no data in the area. Check its CRS.", file=path.name)
        remarks.append(LayerRemark("layer_elsewhere", message))
    series = {scanned.band.variable for scanned in tiles[0] if scanned.band.is_time_step}
    resampling = Resampling.mode if categorical else Resampling.bilinear
    layers = []
    for variable, steps in variables.items():
        name = f"{path.stem} {variable}".strip()
        if variable in series and len(steps) > MOST_TIME_STEPS and not categorical:
            message = say("{name} has {count} time steps, and their mean is used.", name=name, count=len(steps))
            remarks.append(LayerRemark("raster_interpreted", message))
            layers.append(RasterLayer(name, path, tuple(steps)))
        elif len(steps) == 1:
            scene, colour = colour_in_name(name)
            layers.append(RasterLayer(name, path, (steps[0],), resampling, scene=scene, colour=colour))
        else:
            layers += [RasterLayer(f"{name} {at}", path, (step,), resampling) for at, step in enumerate(steps, 1)]
    return layers


def _landsat_layers(files: dict[Scene, list[ScannedBand]], grid: Grid, remarks: list[LayerRemark]) -> list[RasterLayer]:
    scenes = list(files)
    covers = [np.any([scanned.covers for scanned in files[scene]], axis=0) for scene in scenes]
    layers = []
    for group in neighbouring_scenes(scenes, covers):
        joined = [scenes[number] for number in group]
        by_band = defaultdict(list)
        for scene in joined:
            for scanned in files[scene]:
                by_band[band_of(scanned.band.path)].append((scene, scanned))
        for name, parts in by_band.items():
            assert name is not None
            scaled = [band for scene, scanned in parts if (band := as_reflectance(scanned, scene, name))]
            is_reflectance = len(scaled) == len(parts)  # stored numbers and reflectance must not meet in one layer
            bands: list[RasterBand] = scaled if is_reflectance else [scanned.band for _, scanned in parts]
            _say_joined([band.path for band in bands], remarks)
            layer = RasterLayer(
                name=bands[0].path.stem,
                path=bands[0].path,
                steps=(Mosaic([cloudless(band, remarks) for band in bands], grid),),
                scene=joined[0].name,
                colour=COLOURS[joined[0].instrument].get(name.number) if is_reflectance else None,
            )
            layers.append(layer)
    return layers


def _say_joined(paths: list[Path], remarks: list[LayerRemark]) -> None:
    if len(paths) > 1:
        names = [path.name for path in paths]
        if len(set(names)) < len(names):
            names = [f"{path.parent.name}/{path.name}" for path in paths]
        remarks.append(LayerRemark("rasters_joined", say("{files} are joined into one layer.", files=listed(names))))


def index_pairs(layers: list[RasterLayer]) -> dict[str, tuple[int, int]]:
    """Each normalised difference that a scene has the two bands for, with the numbers of those layers."""
    known = {(layer.scene, layer.colour): number for number, layer in enumerate(layers)}
    return {
        f"{name} {scene}".strip(): (known[scene, one], known[scene, other])
        for scene in dict.fromkeys(layer.scene for layer in layers)
        for name, (one, other) in INDICES.items()
        if (scene, one) in known and (scene, other) in known
    }
