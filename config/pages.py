"""Renders HTML pages from Jinja templates. Escaping is always on, so users' text stays text."""

import base64
import sqlite3
from functools import cache
from typing import TYPE_CHECKING, Any

from soilbook.config.language import language, say

if TYPE_CHECKING:
    from jinja2 import Environment

NARROW_SPACE = "\u202f"
MINUS_SIGN = "−"
NO_VALUE = "–"


def _format_count(count: int) -> str:
    """With thousands separated as the project's language does it."""
    separator = "," if language() == "en" else NARROW_SPACE
    return f"{count:,}".replace(",", separator)


def _format_fixed(value: float | None, digits: int = 3) -> str:
    """With a fixed number of decimals."""
    if value is None:
        return NO_VALUE
    return f"{value:z.{digits}f}".replace("-", MINUS_SIGN)


def _format_plain(value: object) -> object:
    """A number without trailing zeros, nothing for None, and anything else as it is."""
    if value is None:
        return ""
    return f"{value:g}" if type(value) is float else value


@cache
def _environment(package: str) -> "Environment":
    """It finds the package's templates, and then the shared ones in `config/templates`."""
    import jinja2  # slow to import, and a run with nothing to do writes no page

    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package), jinja2.PackageLoader("soilbook.config")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(count=_format_count, fixed=_format_fixed, plain=_format_plain)
    environment.globals.update(say=say, language=language)
    return environment


def render_page(package: str, template: str, /, **values: Any) -> str:
    """Fills in a template from the folder `templates` of a package such as "soilbook.web"."""
    return _environment(package).get_template(template).render(values)


def compile_templates(package: str, *templates: str) -> None:
    """Does beforehand what would make the first use of each template slow."""
    for template in templates:
        _environment(package).get_template(template)


def render(package: str, template: str, connection: sqlite3.Connection, **values: Any) -> str:
    """As `render_page`, and adds the project's `name`, whether it is `synthetic`, and its counts of `findings`."""
    settings = dict(connection.execute("SELECT key, value FROM setting"))
    return render_page(
        package,
        template,
        name=settings["name"],
        synthetic=settings["synthetic"] == "true",
        findings=count_findings(connection),
        **values,
    )


def count_findings(connection: sqlite3.Connection) -> dict[str, int]:
    """How many findings there are of each severity."""
    counts = {"error": 0, "warning": 0, "note": 0}
    counts.update(connection.execute("SELECT severity, count(*) FROM finding GROUP BY severity"))
    return counts


def data_uri(picture: bytes) -> str:
    """A PNG or WebP picture as an address that embeds it in a page."""
    image_format = "png" if picture.startswith(b"\x89PNG") else "webp"
    return f"data:image/{image_format};base64,{base64.b64encode(picture).decode()}"
