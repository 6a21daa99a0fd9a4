"""Reads a file together with its companions, as `companions.bundle` has packed them."""

import io
import zipfile
from pathlib import PurePosixPath

from soilbook.ingest.formats.databases.dbase import read_dbase
from soilbook.ingest.formats.databases.geopackage import is_geopackage, read_geopackage
from soilbook.ingest.formats.databases.shapefile import read_shapefile
from soilbook.ingest.formats.sheet import Sheet


def is_bundle(zip_members: list[str]) -> bool:
    """A shapefile that a user has zipped counts too, since its parts also differ only in their extensions."""
    paths = [PurePosixPath(member.lower()) for member in zip_members]
    table = next((path for path in paths if path.suffix in (".shp", ".dbf", ".gpkg")), None)
    if table is None:
        return False
    return all(path.parent == table.parent and path.name.startswith(f"{table.stem}.") for path in paths if path.suffix)


def read_bundle(data: bytes, sheet_names: list[str], encoding: str | None) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as zip_file:
        parts = {PurePosixPath(member.lower()).suffix: zip_file.read(member) for member in zip_file.namelist()}
    if ".shp" in parts:
        return [read_shapefile(parts, encoding)]
    if ".dbf" in parts:
        return [read_dbase(parts[".dbf"], encoding, parts.get(".cpg", b""))]
    if not is_geopackage(parts[".gpkg"]):
        raise ValueError("the .gpkg file is no GeoPackage")
    return read_geopackage(parts[".gpkg"], sheet_names, latest_edits=parts.get(".gpkg-wal", b""))
