"""Spatial prediction. The names here are public; they take and return arrays."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from soilbook.model.kriging.kriging import Kriging
    from soilbook.model.methods.auto.blend import Auto
    from soilbook.model.methods.idw import IDW
    from soilbook.model.methods.regression import Regression
    from soilbook.model.methods.toolbox.cokriging import Cokriging
    from soilbook.model.methods.toolbox.krigings import BlockKriging
    from soilbook.model.methods.toolbox.series import TrendSurface
    from soilbook.model.variogram.families import Variogram

__all__ = ["IDW", "Auto", "BlockKriging", "Cokriging", "Kriging", "Regression", "TrendSurface", "Variogram"]
_HOMES = {
    "Auto": "methods.auto.blend",
    "IDW": "methods.idw",
    "Kriging": "kriging.kriging",
    "Regression": "methods.regression",
    "Variogram": "variogram.families",
    "BlockKriging": "methods.toolbox.krigings",
    "Cokriging": "methods.toolbox.cokriging",
    "TrendSurface": "methods.toolbox.series",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a run with no map to make never loads the compiler."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"soilbook.model.{_HOMES[name]}"), name)
