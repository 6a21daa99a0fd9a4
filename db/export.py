"""Writes the database for other programs: Excel, CSV, GeoPackage, R's aqp, FAO's GloSIS and QGIS."""

from collections.abc import Callable
from pathlib import Path

from soilbook.db.exports.aqp import aqp_tables
from soilbook.db.exports.facts import read_facts
from soilbook.db.exports.geopackage import write_geopackage
from soilbook.db.exports.glosis import write_glosis
from soilbook.db.exports.map_files import find_maps
from soilbook.db.exports.qgis_project import write_qgis_project
from soilbook.db.exports.tables import export_tables, rows_of
from soilbook.db.outputs.folder import current_database, open_outputs
from soilbook.db.reading import read_database
from soilbook.db.spreadsheets import save_csv, save_xlsx

GEOPACKAGE = "soil.gpkg"


def export(folder: Path, notify: Callable[[str], None] | None = None) -> Path:
    """Writes into `export/` in an output folder, and returns that path.

    `notify` gets a sentence for each file that could not be replaced.
    """
    database_file = current_database(folder)
    database = read_database(database_file)
    facts = read_facts(database_file)
    tables = export_tables(database)
    with open_outputs(folder / "export") as outputs:
        for name, table in tables.items():
            save_csv(outputs.path(f"{name}.csv"), list(table.columns), rows_of(table), for_excel=True)
        for name, table in aqp_tables(database).items():
            save_csv(outputs.path(f"aqp/{name}.csv"), list(table.columns), rows_of(table))
        sheets = {name: (list(table.columns), rows_of(table)) for name, table in tables.items()}
        save_xlsx(outputs.path("soil.xlsx"), sheets, widths={"meaning": 60})
        write_glosis(outputs.path("glosis.xlsx"), database, facts)
        write_geopackage(outputs.path(GEOPACKAGE), tables, database)
        maps = find_maps(folder, database, facts)
        write_qgis_project(outputs.path("soil.qgs"), database, facts, maps=maps, geopackage=GEOPACKAGE)
        outputs.publish(keep_others=False)
    if notify:
        for notice in outputs.notices:
            notify(notice)
    return outputs.folder
