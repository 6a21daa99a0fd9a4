"""Renders HTML pages. Escaping is always on, so users' text stays text."""

import base64
import sqlite3
from functools import cache
from typing import Any

from soilbook.config.language import language, say


@cache
def _environment(package: str) -> Any:
    from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

    loader = ChoiceLoader([PackageLoader(package), PackageLoader("soilbook.config")])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["count"] = lambda count: f"{count:,}".replace(",", "," if language() == "en" else "\u202f")
    environment.filters["fixed"] = lambda value, digits=3: (
        "–" if value is None else f"{value:z.{digits}f}".replace("-", "−")
    )
    environment.filters["plain"] = lambda value: (
        "" if value is None else f"{value:g}" if type(value) is float else value
    )
    environment.globals.update(say=say, language=language)
    return environment


def render(package: str, template: str, connection: sqlite3.Connection, **values: Any) -> str:
    """Every page also gets the project's `name`, whether it is `synthetic`, and its counts of `findings`."""
    settings = dict(connection.execute("SELECT key, value FROM setting"))
    page = {
        "name": settings["name"],
        "synthetic": settings["synthetic"] == "true",
        "findings": count_findings(connection),
    }
    return render_page(package, template, **page, **values)


def render_page(package: str, template: str, /, **values: Any) -> str:
    return str(_environment(package).get_template(template).render(values))


def data_uri(picture: bytes) -> str:
    return f"data:image/{'png' if picture[1:4] == b'PNG' else 'webp'};base64,{base64.b64encode(picture).decode()}"


def count_findings(connection: sqlite3.Connection) -> dict[str, int]:
    return {"error": 0, "warning": 0, "note": 0} | dict(
        connection.execute("SELECT severity, count(*) FROM finding GROUP BY 1")
    )
