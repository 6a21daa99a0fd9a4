"""The tables of `soil.sqlite`. Users rely on the views; a change here needs a step in `migrations`."""

from sqlalchemy import REAL, Column, ForeignKey, Integer, MetaData, Table, Text

metadata = MetaData()


def _texts(*names: str) -> list[Column[str]]:
    return [Column(name, Text) for name in names]


def _integers(*names: str) -> list[Column[int]]:
    return [Column(name, Integer) for name in names]


def _reals(*names: str) -> list[Column[float]]:
    return [Column(name, REAL) for name in names]


def _primary_key(name: str) -> Column[int]:
    return Column(name, Integer, primary_key=True)


def _reference(target: str, name: str = "", primary_key: bool = False) -> Column[int]:
    """A foreign key to "table.column". By default it has that column's name."""
    return Column(name or target.partition(".")[2], ForeignKey(target), primary_key=primary_key)


# The project's name and CRS.
Table("setting", metadata, Column("key", Text, primary_key=True), *_texts("value"))
# The columns of `row_value` and `horizon_value`. `origin` is "known", "derived", "unknown" or "alias".
Table("property", metadata, Column("name", Text, primary_key=True), *_texts("title", "unit", "kind", "origin"))
# One for each `records.Table`, so a worksheet with several headers has several.
Table(
    "sheet",
    metadata,
    _primary_key("sheet_id"),
    *_texts("source", "notebook", "typist", "file", "sheet", "role", "kind"),
    *_integers("header_row"),
)
# Each typed header, and the field that it was read as.
Table(
    "sheet_column",
    metadata,
    _primary_key("column_id"),
    _reference("sheet.sheet_id"),
    *_texts("field", "letters", "header", "method"),
)
Table(
    "profile",
    metadata,
    _primary_key("profile_id"),
    *_texts("label", "section", "square", "location", "source"),
    *_reals("x", "y"),
    *_integers("year", "has_mp", "has_c", "placed_by_row_id"),
)
# Every typed data row, copies included.
Table(
    "typed_row",
    metadata,
    _primary_key("row_id"),
    _reference("sheet.sheet_id"),
    *_integers("sheet_row", "page", "page_row"),
    *_texts("lab_number", "label", "location", "section", "square"),
    *_reals("top_cm", "bottom_cm"),
    Column("profile_id", ForeignKey("profile.profile_id"), index=True),
    _reference("typed_row.row_id", name="copy_of"),
)
# Every typed cell. `used` says that a horizon took its value.
Table(
    "cell",
    metadata,
    _reference("typed_row.row_id", primary_key=True),
    _reference("sheet_column.column_id", primary_key=True),
    *_texts("raw"),
    *_reals("value"),
    *_texts("qualifier", "repair"),
    *_integers("withheld", "used"),
    sqlite_with_rowid=False,
)
# The true address of a cell that does not stand in its row's `sheet_row` and its column's `letters`.
Table(
    "cell_address",
    metadata,
    _reference("typed_row.row_id", primary_key=True),
    _reference("sheet_column.column_id", primary_key=True),
    *_texts("letters"),
    *_integers("sheet_row"),
    sqlite_with_rowid=False,
)
# Where a cell of a document is printed. `box` is a JSON array: the edges of a `records.PageBox`.
Table(
    "cell_box",
    metadata,
    _reference("typed_row.row_id", primary_key=True),
    _reference("sheet_column.column_id", primary_key=True),
    *_integers("page"),
    *_texts("box"),
    sqlite_with_rowid=False,
)
Table(
    "horizon",
    metadata,
    _primary_key("horizon_id"),
    Column("profile_id", ForeignKey("profile.profile_id"), index=True),
    *_reals("top_cm", "bottom_cm"),
    *_texts("horizon"),
    *_integers("has_mp", "has_c"),
)
# The rows that each horizon was made from.
Table(
    "horizon_row",
    metadata,
    _reference("typed_row.row_id", primary_key=True),
    _reference("horizon.horizon_id", primary_key=True),
    sqlite_with_rowid=False,
)
# Two entries of one profile, each by its first row.
Table(
    "link",
    metadata,
    _reference("typed_row.row_id"),
    _reference("typed_row.row_id", name="other_row_id"),
    *_texts("method"),
    *_reals("score"),
    *_texts("evidence"),
)
# The picture of each notebook page.
Table("scan", metadata, Column("file", Text, primary_key=True), _primary_key("page"), *_texts("image"))
Table(
    "finding",
    metadata,
    _primary_key("finding_id"),
    *_texts("severity", "code", "file", "sheet"),
    *_integers("sheet_row"),
    *_texts("cell"),
    *_integers("page", "page_row"),
    *_texts("field", "message", "suggestion", "related"),
    *_integers("affects_map"),
)
# Cross-validation, for each map, method and scheme.
Table(
    "score",
    metadata,
    *_texts("property", "depth", "method", "scheme"),
    *_integers("n"),
    *_reals("rmse", "cor", "r2", "me", "mae", "msse", "below", "above", "kappa"),
    *_reals("rmse_low", "rmse_high", "r2_low", "r2_high", "gap", "gap_low", "gap_high"),
)
Table(
    "run",
    metadata,
    _primary_key("run_id"),
    *_texts("finished", "stage", "config", "inputs", "versions"),
    *_integers("seed"),
)

# `row_value` and `horizon_value` have one column for each row of `property`, so `store.py` creates them.
# It also puts those columns in place of {measured} and {properties}.
VIEWS = {
    "source_rows": """
        SELECT r.row_id, s.source, s.notebook, s.typist, s.file, s.sheet, r.sheet_row, r.page, r.page_row, s.kind,
               r.lab_number, r.label, r.location, r.section, r.square, r.top_cm, r.bottom_cm{measured},
               r.profile_id, r.copy_of
        FROM typed_row r JOIN sheet s USING (sheet_id) JOIN row_value v USING (row_id)
        WHERE s.role != 'sites'""",
    "profiles": "SELECT profile_id, label, section, x, y, square, location, year, source, has_mp, has_c FROM profile",
    "horizons": """
        SELECT h.horizon_id, h.profile_id, h.top_cm, h.bottom_cm, h.horizon{properties}
        FROM horizon h JOIN horizon_value v USING (horizon_id)""",
    "findings": """
        SELECT f.finding_id, f.severity, f.code, f.file, f.sheet, f.sheet_row, f.cell, f.page, f.page_row, f.field,
               f.message, f.suggestion, f.affects_map, scan.image AS scan
        FROM finding f LEFT JOIN scan USING (file, page)""",
    "provenance": """
        SELECT r.row_id, r.profile_id, h.horizon_id, k.field, c.raw, c.value, c.qualifier, c.repair, c.withheld, c.used,
               s.source, s.file, s.sheet, coalesce(a.letters || a.sheet_row, k.letters || r.sheet_row) AS cell,
               coalesce(b.page, r.page) AS page, r.page_row, s.typist, scan.image AS scan, k.header, k.method, b.box
        FROM cell c JOIN typed_row r USING (row_id) JOIN sheet_column k USING (column_id)
        LEFT JOIN cell_address a USING (row_id, column_id) LEFT JOIN cell_box b USING (row_id, column_id)
        JOIN sheet s ON s.sheet_id = r.sheet_id LEFT JOIN horizon_row h USING (row_id)
        LEFT JOIN scan ON scan.file = s.file AND scan.page = r.page""",
    "links": """
        SELECT r.profile_id, l.row_id, l.other_row_id, l.method, l.score, l.evidence
        FROM link l JOIN typed_row r USING (row_id)""",
    "scores": "SELECT * FROM score",
    "runs": "SELECT * FROM run",
}
