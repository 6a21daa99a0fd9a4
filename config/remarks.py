"""Findings about a raster or a polygon layer, in a form that needs nothing from `db`."""

from typing import NamedTuple


class LayerRemark(NamedTuple):
    """A finding that has no cell: its message names the file. Remarks are cached with the map that gave them."""

    code: str
    message: str


def list_names(names: list[str], most: int = 12) -> str:
    """The names joined by commas, for a message. A long list is cut short."""
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[:most])}, … (+{len(names) - most})"
