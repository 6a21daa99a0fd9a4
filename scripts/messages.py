"""Brings the catalogues in config/locale up to date: adds new texts, with no translation, and drops unused ones."""

import ast
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po
from jinja2 import Environment, nodes

from soilbook.config.language import FOLDER
from soilbook.config.lexicon import standard_vocabulary
from soilbook.db.findings import catalogue

ROOT = Path(__file__).resolve().parent.parent
SOURCE_FOLDERS = ("config", "db", "ingest", "validate", "harmonise", "model", "maps", "web", "cli")
TRANSLATING_FUNCTIONS = ("say", "later")


def texts() -> Iterator[str]:
    """Every English text that needs a translation: in the code, the templates and the vocabulary."""
    for folder in SOURCE_FOLDERS:
        for path in sorted((ROOT / folder).rglob("*.py")):
            yield from _texts_in_python(path)
        for path in sorted((ROOT / folder).rglob("*.html")):
            yield from _texts_in_template(path)
    vocabulary = standard_vocabulary()
    for field in (vocabulary.fields | vocabulary.properties).values():
        yield field.title
    for code, (_, meaning) in catalogue().items():
        yield code.replace("_", " ")
        yield meaning


def _texts_in_python(path: Path) -> Iterator[str]:
    """Babel's extractor is not used, because it does not look into f-strings."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        is_translated = isinstance(node, ast.Call) and ast.unparse(node.func) in TRANSLATING_FUNCTIONS
        if is_translated and isinstance(node.args[0], ast.Constant):
            yield node.args[0].value


def _texts_in_template(path: Path) -> Iterator[str]:
    for call in Environment().parse(path.read_text("utf-8")).find_all(nodes.Call):
        is_translated = getattr(call.node, "name", "") in TRANSLATING_FUNCTIONS
        if is_translated and isinstance(call.args[0], nodes.Const):
            yield call.args[0].value


def update_catalogue(path: Path) -> None:
    """The file's header is kept byte for byte, since Babel would put today's date into it."""
    header, _, _ = path.read_bytes().partition(b"\n\n")
    with path.open("rb") as file:
        old = read_po(file)
    new = Catalog()
    for text in texts():
        message = new.add(text, old[text].string if text in old else "")
        message.flags.clear()  # Babel guesses flags such as "python-format"
    with path.open("wb") as file:
        file.write(header + b"\n\n")
        write_po(file, new, width=0, no_location=True, omit_header=True)


if __name__ == "__main__":
    for catalogue_file in FOLDER.glob("*.po"):
        update_catalogue(catalogue_file)
