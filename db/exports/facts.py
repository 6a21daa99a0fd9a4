"""What the exports need from the database beside its profiles and horizons."""

from dataclasses import dataclass
from pathlib import Path

from soilbook.db.migrations import connect
from soilbook.db.quoted import QuotedScore, quoted_scores

METHODS_QUERY = """
    SELECT DISTINCT k.field, k.method FROM sheet_column k
    WHERE k.column_id IN (SELECT column_id FROM cell WHERE used AND value IS NOT NULL)
    ORDER BY k.field, k.method"""


@dataclass(frozen=True)
class Facts:
    """The project's name and CRS, the methods of analysis, and the maps' scores."""

    project_name: str  # it says so if the data is synthetic
    pinned_crs: str | None  # with its datum shift
    methods: dict[str, list[str | None]]  # of the values in use, by property; None for a column that names none
    scores: list[QuotedScore]


def read_facts(path: Path) -> Facts:
    with connect(path) as connection:
        settings = dict(connection.execute("SELECT key, value FROM setting"))
        methods: dict[str, list[str | None]] = {}
        for field, method in connection.execute(METHODS_QUERY):
            methods.setdefault(field, []).append(method)
        name = settings.get("name") or ""
        return Facts(
            project_name=f"{name} (synthetic data)" if settings["synthetic"] == "true" else name,
            pinned_crs=settings["crs_definition"],
            methods=methods,
            scores=quoted_scores(connection),
        )
