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
MARKS = ("say", "later")


def texts() -> Iterator[str]:
    """Babel's own reader of Python does not look into f-strings."""
    for folder in ("config", "db", "ingest", "validate", "harmonise", "model", "maps", "web", "cli"):
        for path in sorted((ROOT / folder).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if (
                    isinstance(node, ast.Call)
                    and ast.unparse(node.func) in MARKS
                    and isinstance(node.args[0], ast.Constant)
                ):
                    yield node.args[0].value
        for path in sorted((ROOT / folder).rglob("*.html")):
            for call in Environment().parse(path.read_text("utf-8")).find_all(nodes.Call):
                if getattr(call.node, "name", "") in MARKS and isinstance(call.args[0], nodes.Const):
                    yield call.args[0].value
    vocabulary = standard_vocabulary()
    yield from (field.title for field in (vocabulary.fields | vocabulary.properties).values())
    yield from (text for code, (_, meaning) in catalogue().items() for text in (code.replace("_", " "), meaning))


if __name__ == "__main__":
    for path in FOLDER.glob("*.po"):
        with path.open("rb") as file:
            old = read_po(file)
        new, header = Catalog(), path.read_bytes().partition(b"\n\n")[0]
        for text in texts():
            new.add(text, old[text].string if text in old else "").flags.clear()
        with path.open("wb") as file:
            file.write(header + b"\n\n")
            write_po(file, new, width=0, no_location=True, omit_header=True)
