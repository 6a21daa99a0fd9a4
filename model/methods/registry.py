"""The methods that a project file can name. Nothing else knows a method by name."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import later
from soilbook.config.project import MapSettings

if TYPE_CHECKING:
    from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext


@dataclass(frozen=True)
class Method:
    title: str
    tuner: str  # a function in this package, imported on first use
    covariates: Literal["none", "components", "all", "classes"] = "none"
    can_do_without: bool = False  # covariates, in a project or in a cell
    learns_in_fit: bool = False  # so `tune` chooses nothing, and leave-one-out is the method's own estimate
    at_points: bool = True
    least: int = 4  # points
    most: int | None = None

    def tune(self, points: "TrainingPoints", context: "TuningContext") -> "TunedMethod":
        module, _, function = self.tuner.rpartition(".")
        tuned: TunedMethod = getattr(import_module(f"soilbook.model.{module}"), function)(points, context)
        return tuned


METHODS = {
    "idw": Method(later("Inverse distance weighting"), "methods.recipe.idw"),
    "ok": Method(later("Ordinary kriging"), "methods.recipe.kriging"),
    "lr": Method(later("Linear regression"), "methods.recipe.regression", "components"),
    "uk": Method(later("Universal kriging"), "methods.recipe.kriging", "components"),
    "auto": Method(
        later("Automatic choice"), "methods.auto.blend.auto", "all", can_do_without=True, learns_in_fit=True, least=8
    ),
    "ensemble": Method(later("Ensemble"), "methods.auto.blend.ensemble", "all", learns_in_fit=True, least=15),
    "forest": Method(
        later("Regression kriging with a quantile forest"),
        "methods.auto.blend.forest",
        "all",
        learns_in_fit=True,
        least=15,
    ),
    "neural": Method(
        later("Regression kriging with a neural network"),
        "methods.auto.blend.neural",
        "all",
        learns_in_fit=True,
        least=15,
    ),
    "thiessen": Method(later("Thiessen polygons"), "methods.toolbox.search.thiessen"),
    "tin": Method(later("Linear triangulation"), "methods.toolbox.triangles.tin"),
    "natural_neighbour": Method(later("Natural neighbour"), "methods.toolbox.triangles.natural_neighbour"),
    "shepard": Method(later("Modified Shepard's method"), "methods.toolbox.local.shepard", least=8),
    "thin_plate": Method(later("Thin-plate spline"), "methods.toolbox.radial.thin_plate", most=5000),
    "tension_spline": Method(later("Spline with tension"), "methods.toolbox.radial.tension_spline", most=5000),
    "multiquadric": Method(later("Multiquadric"), "methods.toolbox.radial.multiquadric", most=5000),
    "minimum_curvature": Method(later("Minimum curvature"), "methods.toolbox.gridded.minimum_curvature"),
    "abos": Method(later("Approximation based on smoothing"), "methods.toolbox.gridded.abos"),
    "fourier": Method(later("Fourier series"), "methods.toolbox.series.fourier", least=12),
    "pycnophylactic": Method(later("Pycnophylactic surface"), "methods.toolbox.zones.pycnophylactic", at_points=False),
    "trend": Method(later("Trend surface"), "methods.toolbox.series.trend", least=8),
    "moving_surface": Method(later("Moving surface"), "methods.toolbox.local.moving_surface", least=10),
    "gwr": Method(later("Geographically weighted regression"), "methods.toolbox.local.gwr", "components", least=10),
    "tree": Method(later("Regression tree"), "methods.toolbox.tree.tree", "all", least=15),
    "sk": Method(later("Simple kriging"), "methods.toolbox.krigings.simple"),
    "block": Method(later("Block kriging"), "methods.toolbox.krigings.block", most=5000),
    "lognormal": Method(later("Lognormal kriging"), "methods.toolbox.krigings.lognormal"),
    "indicator": Method(later("Indicator kriging"), "methods.toolbox.indicators.indicator", least=15),
    "probability": Method(later("Probability kriging"), "methods.toolbox.indicators.probability", least=15, most=1000),
    "soft": Method(later("Soft kriging"), "methods.toolbox.indicators.soft", "classes", least=15),
    "cokriging": Method(later("Cokriging"), "methods.toolbox.cokriging.cokriging", least=10, most=2000),
    "simulation": Method(later("Conditional simulation"), "methods.toolbox.simulation.simulation"),
}


def method_names(settings: MapSettings, has_covariates: bool) -> tuple[list[str], list[str]]:
    """The methods to run, and those that were named but have no covariates to run on."""
    names = list(dict.fromkeys(name.lower() for name in settings.methods or ("idw", "ok", "lr", "uk")))
    for name in names:
        if name not in METHODS:
            raise SoilbookError(f'"{name}" in [[maps]] is not a method. {did_you_mean(name, METHODS)}')
    possible = [
        name for name in names if has_covariates or METHODS[name].covariates == "none" or METHODS[name].can_do_without
    ]
    if not possible:
        raise SoilbookError(
            f"The methods {', '.join(names)} need rasters; add a dem or bands to [covariates], or use idw or ok."
        )
    return possible, [name for name in names if name not in possible and settings.methods]


def check_size(names: list[str], settings: MapSettings, count: int) -> None:
    for name in names:
        method = METHODS[name]
        if not method.least <= count <= (method.most or count):
            limit = f"needs {method.least}" if count < method.least else f"takes at most {method.most:,}"
            raise SoilbookError(
                f"{settings.property} has {count:,} points, and {name} {limit}; "
                f"change the area, or take {name} out of `methods`."
            )
