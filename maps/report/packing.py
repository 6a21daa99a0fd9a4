"""Small copies of pictures and bands, which the report carries inside itself."""

import io
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from soilbook.maps.figures.palette import Palette
from soilbook.model.core.results import ViewerBand

LEVELS = 1023  # 0 is "no value"


def small_picture(path: Path, width: int) -> bytes:
    with Image.open(path) as image:
        image.thumbnail((width, 4 * width), Image.Resampling.LANCZOS)
        image.convert("RGB").save(stream := io.BytesIO(), "WEBP", quality=82, method=1)
    return stream.getvalue()


def pack_layer(method: str, band: str, values: Any, palette: Palette) -> ViewerBand:
    """Each cell's level less its left neighbour's, deflated. The levels reach well beyond the colour scale."""
    known, scale = values[np.isfinite(values)], np.log if palette.log else np.asarray
    ends = scale([palette.low, palette.high])
    limits = ends + 3 * np.ptp(ends) * np.array([-1, 1])
    low, high = (
        np.clip(scale(np.maximum([known.min(), known.max()], 1e-30 if palette.log else -np.inf)), *limits)
        if len(known)
        else ends
    )
    shares = np.clip((scale(np.maximum(values, 1e-30 if palette.log else -np.inf)) - low) / ((high - low) or 1), 0, 1)
    levels = np.nan_to_num(np.rint(shares * (LEVELS - 1)) + 1).astype("<i2").ravel()
    data = zlib.compress(np.diff(levels, prepend=0).astype("<i2").tobytes(), 6)
    ramp = tuple(colour for _, colour in palette.stops())
    return ViewerBand(
        method,
        band,
        values.shape[1],
        values.shape[0],
        (float(low), float(high)),
        (palette.low, palette.high),
        palette.log,
        ramp,
        tuple(palette.ticks(6)),
        data,
    )
