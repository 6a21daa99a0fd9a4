"""Writes the user's choice of maps into the project file. An entry of [[maps]] that stays keeps all its settings."""

from typing import Any

from pydantic import BaseModel, Field

from soilbook.config.project import Config, MapSettings, Project
from soilbook.model.methods.registry import DEFAULT_METHODS
from soilbook.web.steps.project_file import Document, append_table, remove_table, set_key, table_named

MapKey = tuple[str, str]  # a property and a depth


class MapOrder(BaseModel):
    """The form of the step Map."""

    maps: list[MapKey]
    methods: list[str]
    cell_size: float | None = Field(gt=0, allow_inf_nan=False)
    dem: str | None = None  # None leaves it as it is, and "" means none
    boundary: str | None = None


def shown_methods(project: Project) -> list[str]:
    """The methods that the form starts with: those of the first map."""
    maps = project.config.maps
    methods = maps[0].methods if maps else None
    return [method.lower() for method in methods or DEFAULT_METHODS]


def write_order(document: Document, order: MapOrder, *, transforms: dict[str, str], old_methods: list[str]) -> None:
    """`transforms` has one for each property. The methods of existing maps change only if the user changed them."""
    missing = list(dict.fromkeys(order.maps))
    entries = document.get("maps", [])
    kept_by_entry = []
    for entry in entries:
        keys = _keys_of(entry)
        kept_by_entry.append(None if set(keys) <= set(missing) else [key for key in keys if key in missing])
        missing = [key for key in missing if key not in keys]
    for index, kept in reversed(list(enumerate(kept_by_entry))):
        if kept is not None:
            _narrow_entry(document, index, kept)

    has_new_methods = set(order.methods) != set(old_methods)
    for name, depth in missing:
        entry = append_table(document, "maps", {"property": name, "depth": depth, "transform": transforms[name]})
        if set(order.methods) != set(DEFAULT_METHODS):
            set_key(entry, "methods", order.methods)
    if has_new_methods:
        for entry in document.get("maps", []):
            set_key(entry, "methods", order.methods)
    _write_area_and_layers(document, order)


def _keys_of(entry: Document) -> list[MapKey]:
    """The maps that one entry asks for, as the project file's reader expands it."""
    maps: list[MapSettings] = Config(project={}, sources=[{"path": ""}], maps=[entry.unwrap()]).maps  # type: ignore[arg-type, list-item]
    return [(settings.property, settings.depth) for settings in maps]


def _narrow_entry(document: Document, index: int, kept: list[MapKey]) -> None:
    """Makes an entry ask only for these of its maps. That can take an entry for each property."""
    depths_by_property: dict[str, list[str]] = {}
    for name, depth in kept:
        depths_by_property.setdefault(name, []).append(depth)
    entry = document["maps"][index]
    if not kept:
        remove_table(document, "maps", index)
    for number, (name, depths) in enumerate(depths_by_property.items()):
        narrowed: dict[str, Any] = {"property": name, "depth": depths if len(depths) > 1 else depths[0]}
        if number == 0:
            for key, value in narrowed.items():
                set_key(entry, key, value)
        else:
            append_table(document, "maps", entry.unwrap() | narrowed)


def _write_area_and_layers(document: Document, order: MapOrder) -> None:
    if order.cell_size != document.get("area", {}).get("cell_size"):
        is_whole = order.cell_size is not None and order.cell_size.is_integer()
        set_key(
            table_named(document, "area"), "cell_size", round(order.cell_size or 0) if is_whole else order.cell_size
        )
    if order.boundary is not None:
        set_key(table_named(document, "area"), "boundary", order.boundary or None)
    if order.dem is not None:
        covariates = table_named(document, "covariates")
        set_key(covariates, "dem", order.dem or None)
        bands = covariates.get("bands", [])
        if isinstance(bands, list) and order.dem in bands:  # `init` takes a raster with an unusual name for a band
            bands.remove(order.dem)
