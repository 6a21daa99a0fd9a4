"""Slope, aspect and plan curvature by Zevenbergen and Thorne (1987), as SAGA computes them."""

from typing import NamedTuple

import numpy as np

from soilbook.model.core.predictor import Floats


class Terrain(NamedTuple):
    slope: Floats  # degrees
    aspect: Floats  # degrees clockwise from north that the slope faces; NaN where it is flat
    plan_curvature: Floats  # 1/m, positive on ridges; 0 where it is flat


def derive_terrain(elevation: Floats, cell_size: float) -> Terrain:
    """For the inner cells of a north-up grid, in metres on all three axes."""
    centre, (rows, columns) = elevation[1:-1, 1:-1], elevation.shape

    def rise(down: int, right: int) -> Floats:
        """To a neighbour. A missing one mirrors the opposite neighbour, so that edges and voids cost no cells."""
        there = elevation[1 + down : rows - 1 + down, 1 + right : columns - 1 + right] - centre
        if not np.isnan(there).any():
            return there
        opposite = centre - elevation[1 - down : rows - 1 - down, 1 - right : columns - 1 - right]
        return np.where(np.isnan(there), np.where(np.isnan(opposite), centre * 0, opposite), there)

    north, south, east, west = rise(-1, 0), rise(1, 0), rise(0, 1), rise(0, -1)
    p, q = (east - west) / (2 * cell_size), (north - south) / (2 * cell_size)
    r, t = (east + west) / cell_size**2, (north + south) / cell_size**2
    s = (rise(-1, 1) + rise(1, -1) - rise(-1, -1) - rise(1, 1)) / (4 * cell_size**2)
    steepness = p * p + q * q
    gradient = np.sqrt(steepness)
    flat = gradient < 1e-9
    curvature = -(q * q * r - 2 * p * q * s + p * p * t) / np.where(flat, 1, steepness * gradient)
    aspect = np.where(flat, np.nan, np.degrees(np.arctan2(-p, -q)) % 360)
    return Terrain(np.degrees(np.arctan(gradient)), aspect, np.where(flat, 0, curvature))


def smoothed(values: Floats, radius: int) -> Floats:
    """The mean within `radius` cells, weighted towards the middle, of the cells that have data."""
    from scipy.ndimage import uniform_filter

    known = np.isfinite(values)
    total, weight = (
        uniform_filter(uniform_filter(layer, radius // 2 * 2 + 1), (radius + 1) // 2 * 2 + 1)
        for layer in (np.where(known, values, 0), known.astype(float))
    )
    return np.where(known, total / np.maximum(weight, 1e-9), np.nan)
