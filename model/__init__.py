"""Spatial prediction. The names here are public; they take and return arrays."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from soilbook.model.blend import Auto
    from soilbook.model.idw import IDW
    from soilbook.model.kriging import Kriging
    from soilbook.model.regression import Regression
    from soilbook.model.toolbox.cokriging import Cokriging
    from soilbook.model.toolbox.krigings import BlockKriging
    from soilbook.model.toolbox.series import TrendSurface
    from soilbook.model.variogram import Variogram

__all__ = ["IDW", "Auto", "BlockKriging", "Cokriging", "Kriging", "Regression", "TrendSurface", "Variogram"]
_HOMES = {
    "Auto": "blend",
    "BlockKriging": "toolbox.krigings",
    "Cokriging": "toolbox.cokriging",
    "TrendSurface": "toolbox.series",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a run with no map to make never loads the compiler."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"soilbook.model.{_HOMES.get(name, name.lower())}"), name)
