"""Answers the settings `new_sites` and `wanted_error`: where to dig next, and how densely."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.grid import round_number
from soilbook.model.core.observations import Observations
from soilbook.model.core.predictor import Floats
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.request import MapRequest
from soilbook.model.exploration.sampling import next_sites, variance_at_spacing
from soilbook.model.kriging.dense import MAX_POINTS
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import DEFAULT_SHAPES, fit_robustly

CANDIDATE_SITES = 2000
LISTED_SPACINGS = 16  # at most, since they are rounded


@dataclass(frozen=True)
class SamplingPlan:
    """Proposals for further sampling. Each part is empty unless the settings ask for it."""

    new_sites: Floats  # shape (sites, 2), to the metre
    tables: list[ReportTable]
    advice: list[str]


@dataclass(frozen=True)
class _KrigingErrors:
    """Gives the errors of ordinary kriging as standard errors in the property's unit, at the survey's median."""

    observations: Observations
    variogram: Variogram
    unit: str

    @property
    def caption(self) -> str:
        return say("Standard error ({unit})", unit=self.unit or "–")

    def from_variance(self, variance: float) -> float:
        """Half the back-transformed width of the median ± one standard deviation."""
        limits = np.median(self.observations.values) + np.sqrt(variance) * np.array([-1, 1])
        low, high = self.observations.scale.back(limits)
        return float((high - low) / 2)

    def at_spacing(self, spacing: float) -> float:
        return self.from_variance(variance_at_spacing(self.variogram, spacing))


def plan_sampling(request: MapRequest, observations: Observations, variogram: Variogram | None) -> SamplingPlan:
    """`variogram` is that of ordinary kriging. If the map has none, one is fitted here."""
    settings = request.settings
    new_sites = np.empty((0, 2))
    tables: list[ReportTable] = []
    advice: list[str] = []
    if not settings.new_sites and not settings.wanted_error:
        return SamplingPlan(new_sites, tables, advice)

    variogram = variogram or fit_robustly(observations.xy, observations.values, DEFAULT_SHAPES[:2])
    errors = _KrigingErrors(observations, variogram, request.field.unit)
    if settings.new_sites:
        if len(observations.xy) > MAX_POINTS:
            raise SoilbookError(f"new_sites takes at most {MAX_POINTS:,} points; narrow the area.")
        candidates = request.grid.lattice(CANDIDATE_SITES)
        sites, variances = next_sites(observations.xy, candidates, variogram, count=settings.new_sites)
        new_sites = np.round(sites)
        tables.append(_new_sites_table(new_sites, variances, errors))
    if settings.wanted_error:
        diagonal = float(np.hypot(*np.ptp(observations.xy, axis=0)))
        tables.append(_spacing_table(errors, diagonal))
        advice.append(_spacing_advice(errors, diagonal, target=settings.wanted_error))
    return SamplingPlan(new_sites, tables, advice)


def _new_sites_table(sites: Floats, variances: Floats, errors: _KrigingErrors) -> ReportTable:
    """The first row has the error before any new site, and each further row the error once its site is dug."""
    rows: list[tuple[object, ...]] = [(0, None, None, errors.from_variance(variances[0]))]
    for number, (x, y) in enumerate(sites, 1):
        rows.append((number, int(x), int(y), errors.from_variance(variances[number])))
    header = (say("Site"), "x", "y", errors.caption)
    return ReportTable(name="new_sites", title=say("Where to dig next"), header=header, rows=rows)


def _spacing_table(errors: _KrigingErrors, diagonal: float) -> ReportTable:
    """For round spacings from a thousandth to a third of the survey's diagonal."""
    spacings = dict.fromkeys(map(round_number, np.geomspace(diagonal / 1000, diagonal / 3, LISTED_SPACINGS)))
    return ReportTable(
        name="spacing",
        title=say("Pits on a square grid"),
        header=(say("Spacing (m)"), errors.caption),
        rows=[(spacing, errors.at_spacing(spacing)) for spacing in spacings],
    )


def _spacing_advice(errors: _KrigingErrors, diagonal: float, target: float) -> str:
    """Names the spacing, between 1 m and the survey's diagonal, at which the error is the target."""

    def excess_error(log_spacing: float) -> float:
        return errors.at_spacing(float(np.exp(log_spacing))) - target

    least_error = errors.at_spacing(1.0)
    if least_error > target:
        return say(
            "No spacing reaches a standard error of {target:g}: pits side by side already leave {least:.3g}.",
            target=target,
            least=least_error,
        )
    log_diagonal = np.log(diagonal)
    spacing = diagonal if excess_error(log_diagonal) < 0 else np.exp(brentq(excess_error, 0, log_diagonal))
    return say("A standard error of {target:g} needs a pit every {spacing:.0f} m.", target=target, spacing=spacing)
