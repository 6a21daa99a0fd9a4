"""The frame that coordinates are converted to, and the region in which they are expected to land."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from soilbook.config.crs.frame import Floats, Frame
from soilbook.harmonise.location.zones import zoned_crs

REGION_MARGIN_M = 100_000  # a point this near to the region counts as lying in it
MID_LATITUDE = 40  # stands for a hemisphere where nothing more is known

Box = tuple[float, float, float, float]  # west, south, east, north


def in_box(xy: Floats, box: Box, margin: float = 0) -> NDArray[np.bool_]:
    west, south, east, north = box
    x, y = xy.T
    return (x >= west - margin) & (x <= east + margin) & (y >= south - margin) & (y <= north + margin)


@dataclass(frozen=True)
class Target:
    """The project's frame, with what is needed to convert any sheet's coordinates into it."""

    frame: Frame
    region: Box | None  # in the frame's coordinates: the boundary's bounding box, or else the CRS's area of use
    degrees_crs: str  # of degrees whose source states no crs: WGS 84, or the project's crs with its datum shift pinned
    degrees_crs_name: str  # the same CRS, as the user wrote it

    def share_in_region(self, xy: Floats) -> float:
        return float(in_box(xy, self.region, REGION_MARGIN_M).mean()) if self.region else 0

    def rough_latitude(self) -> float:
        """The latitude of the region's middle, which tells the hemisphere of a zone that names none."""
        if self.region:
            west, south, east, north = self.region
            return float(self.frame.lonlat((west + east) / 2, (south + north) / 2)[1])
        if zoned := zoned_crs(self.frame.code):
            return -MID_LATITUDE if zoned.zone.false_northing else MID_LATITUDE
        return float(self.frame.lonlat(0, 0)[1])
