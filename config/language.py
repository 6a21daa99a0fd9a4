"""The language of findings, reports and the review page. Translations are gettext catalogues in `locale/`."""

from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent / "locale"
_chosen = ["en"]


def use_language(tag: str) -> None:
    _chosen[0] = tag


def language() -> str:
    return _chosen[0]


@cache
def _catalogue(tag: str) -> dict[str, str]:
    if tag == "en":
        return {}
    from babel.messages.pofile import read_po

    with (FOLDER / f"{tag}.po").open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string}


def say(text: str, /, **values: object) -> str:
    """The text in the project's language, with the values put in as `str.format` does."""
    text = _catalogue(_chosen[0]).get(text, text)
    return text.format(**values) if values else text


def later(text: str) -> str:
    """Marks a constant for the catalogue. Whoever shows it calls `say`."""
    return text
