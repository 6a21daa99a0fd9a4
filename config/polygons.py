"""Reads the polygons of a vector file into the project's coordinate system."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from soilbook.config.crs.frame import Frame, parse_crs
from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.language import say
from soilbook.config.project import Project
from soilbook.config.remarks import LayerRemark, listed
from soilbook.config.sidecars import admit
from soilbook.config.vector_paths import readable


@dataclass(frozen=True)
class Polygons:
    """One layer's polygons in the project's CRS, with their values in one field."""

    path: Path
    shapes: Any
    values: Any
    remarks: list[LayerRemark]

    def union(self) -> Any:
        return shapely.union_all(shapely.make_valid(self.shapes))

    def remarks_for(self, bounds: tuple[float, float, float, float]) -> list[LayerRemark]:
        """The remarks, and one more if no polygon reaches into the bounds."""
        distance = shapely.distance(shapely.envelope(self.shapes), shapely.box(*bounds)).min()
        if distance == 0:
            return self.remarks
        message = say(
            "No polygon of {file} lies in the area; the nearest is {distance:,.1f} km away. Check its CRS.",
            file=self.path.name,
            distance=distance / 1000,
        )
        return [*self.remarks, LayerRemark("layer_elsewhere", message)]


def read_polygons(path: Path, frame: Frame, field: str | None = None, layer: str | None = None) -> Polygons:
    import pyogrio  # slow to import, and many projects have no polygons

    admit(path)
    try:
        with readable(path) as source:
            chosen, remarks = _choose_layer(path, source, field=field, layer=layer)
            meta, _, geometries, columns = pyogrio.raw.read(source, layer=chosen, columns=None if field else [])
        shapes = shapely.make_valid(shapely.from_wkb(geometries))
    except (RuntimeError, OSError, TypeError, shapely.errors.GEOSException) as error:
        raise SoilbookError(
            f"{path} cannot be read as polygons; save it as GeoJSON, GeoPackage or shapefile."
        ) from error
    is_area = shapely.area(shapes) > 0
    fields = dict(zip(meta["fields"], columns))
    if not is_area.any():
        raise SoilbookError(f"{path} holds no polygon; it must hold areas.")
    if field and field not in fields:
        raise SoilbookError(f'{path} has no field "{field}". {did_you_mean(field, fields)}')
    _check_crs(path, meta["crs"], shapes[is_area])
    shapes = frame.project_shape(meta["crs"], shapes)
    with np.errstate(invalid="ignore"):
        usable = is_area & np.isfinite(shapely.length(shapes))
    if not usable.any():
        raise SoilbookError(f"{path} lies where the project's CRS does not reach; check the CRS of both.")
    if not usable.all():
        message = say(
            "{count} of the {total} features of {file} are left out: they are no areas, or lie beyond the reach of "
            "the project's CRS.",
            count=int((~usable).sum()),
            total=len(usable),
            file=path.name,
        )
        remarks.append(LayerRemark("layer_part_unused", message))
    return Polygons(path, shapes[usable], fields[field][usable] if field else None, remarks)


def _choose_layer(
    path: Path, source: Path, field: str | None, layer: str | None
) -> tuple[str | None, list[LayerRemark]]:
    """The layer that the project names; or else the first that holds polygons and the field."""
    import pyogrio

    kinds = {str(name): kind for name, kind in pyogrio.list_layers(source) if kind}  # a table has no kind of geometry
    if layer is not None and layer not in kinds:
        if len(kinds) == 1 and layer == path.stem:  # a layer that is named after its file, read from a copy
            return None, []
        raise SoilbookError(f'{path} has no layer "{layer}"; its layers are {", ".join(kinds)}.')
    if layer is not None or len(kinds) < 2:
        return layer or next(iter(kinds), None), []

    def unfitness(name: str) -> tuple[bool, bool]:
        lacks_field = field is not None and field not in pyogrio.read_info(source, layer=name)["fields"]
        return "Point" in kinds[name] or "Line" in kinds[name], lacks_field

    chosen = min(kinds, key=unfitness)
    message = say(
        '{file} holds the layers {layers}, and "{chosen}" is used. Say which one is meant, as in {example}.',
        file=path.name,
        layers=listed(list(kinds), most=40),
        chosen=chosen,
        example=f'{{ path = "{path.name}", layer = "{chosen}" }}',
    )
    return chosen, [LayerRemark("layer_not_named", message)]


def _check_crs(path: Path, crs: str | None, shapes: Any) -> None:
    if not crs or not (parse_crs(crs).is_geographic or parse_crs(crs).is_projected):
        raise SoilbookError(f"{path} does not say which CRS it is in; assign one in a GIS and save it again.")
    x, y = np.abs(shapely.get_coordinates(shapes)).max(axis=0)
    if parse_crs(crs).is_geographic and (x > 361 or y > 91):
        raise SoilbookError(
            f"{path} should be in degrees, as any GeoJSON file that names no CRS, but its coordinates reach "
            f"({x:.0f}, {y:.0f}). Assign its true CRS in a GIS, and save it as GeoPackage."
        )


def boundary_polygons(project: Project, frame: Frame) -> Polygons | None:
    boundary = project.config.area.boundary
    if boundary is None:
        return None
    return read_polygons(project.file(boundary.path, "[area] boundary"), frame, layer=boundary.layer)


def project_boundary(project: Project, frame: Frame) -> Any:
    """The shape that `[area] boundary` names, or None if the project has no boundary."""
    polygons = boundary_polygons(project, frame)
    return polygons.union() if polygons else None


def mask_polygons(project: Project, frame: Frame) -> list[Polygons]:
    return [
        read_polygons(path, frame, layer=mask.layer)
        for mask in project.config.area.mask
        for path in project.datasets([mask.path], "[area] mask")
    ]
