"""The tables for planning further sampling."""

import numpy as np
from scipy.optimize import brentq

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.project import MapSettings
from soilbook.model.core.grid import Grid, round_number
from soilbook.model.core.observations import Observations
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.results import MapResult
from soilbook.model.exploration.sampling import next_sites, variance_at_spacing
from soilbook.model.kriging.dense import MAX_POINTS
from soilbook.model.variogram.fitting import SHAPES, fit_robustly

CANDIDATES = 2000


def plan_sampling(observed: Observations, settings: MapSettings, grid: Grid, unit: str, outcome: MapResult) -> None:
    """Errors are those of ordinary kriging, in the property's unit at the survey's median."""
    if not settings.new_sites and not settings.wanted_error:
        return
    ordinary = (fit.variogram for fit in outcome.fits if fit.method == "ok")
    variogram = next(ordinary, None) or fit_robustly(observed.xy, observed.values, SHAPES[:2])

    def error(variance: float) -> float:
        return float(
            np.diff(observed.scale.back(np.median(observed.values) + np.sqrt(variance) * np.array([-1, 1])))[0] / 2
        )

    caption = say("Standard error ({unit})", unit=unit or "–")
    if settings.new_sites:
        if len(observed.xy) > MAX_POINTS:
            raise SoilbookError(f"new_sites takes at most {MAX_POINTS:,} points; narrow the area.")
        sites, variances = next_sites(observed.xy, grid.lattice(CANDIDATES), variogram, settings.new_sites)
        rows: list[tuple[object, ...]] = [(0, None, None, error(variances[0]))]
        rows += [(n, round(x), round(y), error(left)) for n, ((x, y), left) in enumerate(zip(sites, variances[1:]), 1)]
        outcome.listings.append(
            ReportTable("new_sites", say("Where to dig next"), (say("Site"), "x", "y", caption), rows)
        )
    if target := settings.wanted_error:
        widest = float(np.hypot(*np.ptp(observed.xy, axis=0)))

        def excess(log_spacing: float) -> float:
            return error(variance_at_spacing(variogram, float(np.exp(log_spacing)))) - target

        spacings = dict.fromkeys(round_number(spacing) for spacing in np.geomspace(widest / 1000, widest / 3, 16))
        rows = [(spacing, error(variance_at_spacing(variogram, spacing))) for spacing in spacings]
        outcome.listings.append(
            ReportTable("spacing", say("Pits on a square grid"), (say("Spacing (m)"), caption), rows)
        )
        if excess(0) > 0:
            words = say(
                "No spacing reaches a standard error of {target:g}: pits side by side already leave {least:.3g}.",
                target=target,
                least=excess(0) + target,
            )
        else:
            spacing = widest if excess(np.log(widest)) < 0 else np.exp(brentq(excess, 0, np.log(widest)))
            words = say(
                "A standard error of {target:g} needs a pit every {spacing:.0f} m.", target=target, spacing=spacing
            )
        outcome.advice.append(words)
