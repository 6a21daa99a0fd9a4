"""Predicts one tile with every method. A job holds all that a worker needs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from soilbook.config.project import MapSettings
from soilbook.model.core.grid import Grid, Tile
from soilbook.model.core.predictor import Estimate, Floats, Predictor
from soilbook.model.core.request import EXTRAPOLATION, FILLED
from soilbook.model.core.scale import Scale
from soilbook.model.covariates.components import Features
from soilbook.model.covariates.domain import SampledRange
from soilbook.model.covariates.stack import CovariateStack
from soilbook.model.methods.registry import METHODS
from soilbook.model.validation.study import drift_of

AT_ONCE = 65_536  # cells; some methods hold a whole distribution for each
Bands = dict[str, dict[str, NDArray[np.float32]]]  # by raster, and then by band


@dataclass(frozen=True)
class TilePredictor(ABC):
    grid: Grid
    stack: CovariateStack | None

    @abstractmethod
    def predict(self, xy: Floats, raw: Floats) -> dict[str, dict[str, Floats]]:
        """`raw` holds the covariates, a row for each cell."""

    def notes(self) -> set[str]:
        return set()

    def __call__(self, tile: Tile) -> tuple[Tile, Bands, set[str]]:
        inside = self.grid.inside(tile)
        xy, cells, results = self.grid.centres(tile, inside), np.flatnonzero(inside), Bands()
        raw = np.empty((len(xy), 0))
        if self.stack and len(xy):
            covariates, filled = self.stack.read_filled(tile)
            raw = covariates[:, inside].T
            del covariates
            if self.stack.has_filled_cells:
                results[FILLED] = {FILLED: np.where(inside, filled.any(axis=0), np.nan).astype(np.float32)}
        for part in (slice(start, start + AT_ONCE) for start in range(0, len(xy), AT_ONCE)):
            for name, bands in self.predict(xy[part], raw[part]).items():
                own = results.setdefault(name, {})
                for band, values in bands.items():
                    if band not in own:
                        own[band] = np.full(inside.shape, np.nan, np.float32)
                    own[band].ravel()[cells[part]] = values
        return tile, results, self.notes()


@dataclass(frozen=True)
class FittedMethods:
    """One property's methods."""

    scale: Scale
    predictors: dict[str, Predictor]
    features: Features | None

    def estimate(self, name: str, xy: Floats, raw: Floats) -> tuple[Estimate, NDArray[np.bool_]]:
        """For those cells that the method has covariates for."""
        drift = drift_of(name, self.features, raw)
        covered = np.asarray(np.isfinite(drift).all(axis=1) | METHODS[name].can_do_without)
        if not covered.any():  # one made-up cell, so that the bands' names are known
            return self.predictors[name].estimate(xy[:1], np.zeros_like(drift[:1])), covered
        return self.predictors[name].estimate(xy[covered], drift[covered]), covered


def _spread(values: Floats, covered: NDArray[np.bool_]) -> Floats:
    whole = np.full(len(covered), np.nan)
    whole[covered] = values[: covered.sum()]
    return whole


@dataclass(frozen=True)
class PropertyTilePredictor(TilePredictor):
    settings: MapSettings
    own: FittedMethods
    siblings: tuple[FittedMethods, ...]
    domain: SampledRange | None

    def predict(self, xy: Floats, raw: Floats) -> dict[str, dict[str, Floats]]:
        results, scale = {}, self.own.scale
        for name in self.own.predictors:
            estimate, covered = self.own.estimate(name, xy, raw)
            bands = results[name] = {band: _spread(values, covered) for band, values in scale.bands(estimate).items()}
            if self.siblings:
                self._close(bands, name, xy, raw)
            for limit in self.settings.thresholds if estimate.variance is not None else ():
                bands[f"p_below_{limit:g}"] = _spread(
                    estimate.chance_below(float(scale.forward(np.array(limit)))), covered
                )
            if self.settings.classes:
                bands["class"] = np.where(
                    covered & np.isfinite(bands["prediction"]),
                    np.digitize(bands["prediction"], self.settings.classes) + 1,
                    np.nan,
                )
        if self.domain and self.own.features:
            results[EXTRAPOLATION] = {"outside": self.domain.outside(self.own.features("all", raw))}
        return results

    def _close(self, bands: dict[str, Floats], name: str, xy: Floats, raw: Floats) -> None:
        """Scales this fraction by what makes all of them sum to 100."""
        totals: dict[str, Floats] = {band: bands[band].copy() for band in ("prediction", "mean") if band in bands}
        for sibling in self.siblings:
            estimate, covered = sibling.estimate(name, xy, raw)
            other = sibling.scale.bands(estimate)
            for band, total in totals.items():
                total += _spread(other[band], covered)
        for band in bands:
            bands[band] = np.minimum(bands[band] * 100 / np.maximum(totals.get(band, totals["prediction"]), 1e-9), 100)

    def notes(self) -> set[str]:
        return {note for predictor in self.own.predictors.values() for note in predictor.notes}
