"""The language of findings, reports and the review page. Translations are gettext catalogues in `locale/`."""

from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent / "locale"
_current_language = "en"


def use_language(tag: str) -> None:
    """Sets the language for the whole process, by a tag such as "sr-Latn"."""
    global _current_language
    _current_language = tag


def language() -> str:
    """The tag of the language in use."""
    return _current_language


@cache
def translations(tag: str) -> dict[str, str]:
    """Each English text's translation."""
    if tag == "en":
        return {}
    from babel.messages.pofile import read_po  # slow to import, and a project in English does without it

    with (FOLDER / f"{tag}.po").open("rb") as file:
        return {str(message.id): str(message.string) for message in read_po(file) if message.id and message.string}


def say(text: str, /, **values: object) -> str:
    """The text in the project's language, with the values put in as `str.format` does."""
    text = translations(_current_language).get(text, text)
    return text.format(**values) if values else text


def later(text: str) -> str:
    """Marks a constant for translation, and returns it unchanged. The code that shows it passes it to `say`."""
    return text
