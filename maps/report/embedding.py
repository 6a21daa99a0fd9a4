"""Makes the small copies of a map's pictures and bands that the report carries inside itself."""

import io
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from soilbook.db.outputs.folder import OutputFolder
from soilbook.maps.figures.palette import INTERVAL_COLOURS, Palette, choose_palette
from soilbook.maps.rasters.geotiffs import Preview, read_previews
from soilbook.maps.report.finished_maps import EmbeddedMap, ViewerBand
from soilbook.model.core.request import MapSubject, RunContext
from soilbook.model.core.results import MapResult

FULL_WIDTH = 1100  # pixels
REDUCED_WIDTH = 720
MOST_METHODS_AT_FULL_WIDTH = 8  # in the whole report

VIEWER_CELLS = 6_000_000  # in all bands of the interactive map together
BANDS_PER_METHOD = 2
LONGEST_VIEWER_SIDE = 760  # cells
LEVELS = 1023  # to which a band's values are rounded, counted from 1; 0 is "no value". viewer.js has the same number.
LEVELS_BEYOND_COLOURS = 3  # how far the levels may reach past each end of the colour scale, in lengths of that scale


def embed_numeric_map(subject: MapSubject, result: MapResult, palette: Palette, run: RunContext) -> EmbeddedMap:
    """Takes the files that were just written. The more maps and methods a report holds, the smaller are the copies."""
    methods_in_report = len(run.project.config.maps) * len(result.fits)
    longest_side = min(int((VIEWER_CELLS / BANDS_PER_METHOD / methods_in_report) ** 0.5), LONGEST_VIEWER_SIDE)
    rasters = {fit.method: run.outputs.path(subject.raster_file(fit.method)) for fit in result.fits}

    pictures = {}
    for file in run.outputs.new_files():
        if file.endswith(".png"):
            is_large = methods_in_report <= MOST_METHODS_AT_FULL_WIDTH or "plate" in file
            pictures[file] = small_picture(run.outputs.path(file), FULL_WIDTH if is_large else REDUCED_WIDTH)
    return EmbeddedMap(pictures, _viewer_bands(rasters, palette, longest_side))


def embed_class_map(picture_files: list[str], outputs: OutputFolder) -> EmbeddedMap:
    return EmbeddedMap(pictures={file: small_picture(outputs.path(file), FULL_WIDTH) for file in picture_files})


def small_picture(path: Path, width: int) -> bytes:
    """As WebP, and at most so many pixels wide."""
    stream = io.BytesIO()
    with Image.open(path) as image:
        image.thumbnail((width, 4 * width), Image.Resampling.LANCZOS)
        image.convert("RGB").save(stream, "WEBP", quality=82, method=1)
    return stream.getvalue()


def _viewer_bands(rasters: dict[str, Path], palette: Palette, longest_side: int) -> list[ViewerBand]:
    """Each method's prediction, and then the widths of the intervals, which share a colour scale of their own."""
    predictions = []
    widths: dict[str, Preview] = {}
    for method, path in rasters.items():
        bands = read_previews(path, longest_side)
        predictions.append(_viewer_band(method, "prediction", bands["prediction"], palette))
        if "p95" in bands:
            widths[method] = bands["p95"] - bands["p05"]
    width_palette = choose_palette(INTERVAL_COLOURS, list(widths.values()), log=palette.log)
    intervals = [_viewer_band(method, "interval", width, width_palette) for method, width in widths.items()]
    return predictions + intervals


def _viewer_band(method: str, band: str, values: Preview, palette: Palette) -> ViewerBand:
    low, high = _span_of_levels(values, palette)
    shares = np.clip((_on_scale(values, palette) - low) / ((high - low) or 1), 0, 1)
    levels = np.nan_to_num(np.rint(shares * (LEVELS - 1)) + 1).astype("<i2").ravel()
    differences = np.diff(levels, prepend=0).astype("<i2")  # of a smooth surface, they compress far better
    height, width = values.shape
    return ViewerBand(
        method=method,
        band=band,
        width=width,
        height=height,
        span=(float(low), float(high)),
        colours=(palette.low, palette.high),
        log=palette.log,
        ramp=tuple(colour for _, colour in palette.stops()),
        ticks=tuple(palette.ticks(6)),
        data=zlib.compress(differences.tobytes(), 6),
    )


def _span_of_levels(values: Preview, palette: Palette) -> NDArray[Any]:
    """From the least value to the greatest, unless an outlier would leave too few levels for the rest."""
    colour_ends = np.log([palette.low, palette.high]) if palette.log else np.array([palette.low, palette.high])
    finite = values[np.isfinite(values)]
    if not len(finite):
        return colour_ends
    limits = colour_ends + LEVELS_BEYOND_COLOURS * np.ptp(colour_ends) * np.array([-1, 1])
    return np.clip(_on_scale([finite.min(), finite.max()], palette), *limits)


def _on_scale(values: ArrayLike, palette: Palette) -> NDArray[Any]:
    """The values, or their logarithms if the palette is logarithmic."""
    return np.log(np.maximum(values, 1e-30)) if palette.log else np.asarray(values)
