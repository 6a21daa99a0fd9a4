"""Changes the project file. The user's comments and layout stay, and a file that would be unusable is never saved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import AoT, Table

from soilbook.config.errors import SoilbookError
from soilbook.config.project import Project
from soilbook.db.edits import edit_file
from soilbook.ingest.inputs import COORDINATES_SOURCE, list_source_files

Document = Any  # tomlkit's document, or one of its tables; both work as dicts


def editing_project(project: Project, change: Callable[[Document], None]) -> None:
    """Saves what `change` does to the document."""

    def edit(text: str) -> str:
        document = tomlkit.parse(text.rstrip() + "\n")  # an editor may leave the last line open
        change(document)
        return document.as_string()

    def check(draft: Path) -> None:
        try:
            list_source_files(Project(draft))
        except SoilbookError as error:
            raise SoilbookError(str(error).replace(draft.name, project.path.name)) from error

    edit_file(project.path, edit, check)


def set_key(table: Document, key: str, value: object) -> None:
    """None removes the key. A new key goes above any comments that end the table, which may be about the next one."""
    if value is None:
        table.pop(key, None)
        return
    if key in table or not isinstance(table, Table):
        table[key] = value
        return
    body = table.value.body
    ending = []
    while body and body[-1][0] is None and not _is_removed(body[-1][1]):
        ending.insert(0, body.pop())
    table[key] = value
    body.extend(ending)


def _is_removed(item: object) -> bool:
    """tomlkit leaves a placeholder where a key was, and counts on its position."""
    return isinstance(item, tomlkit.items.Null)


def table_named(document: Document, name: str) -> Document:
    """The table, which is added if the file lacks it."""
    if name not in document:
        document[name] = tomlkit.table()
    return document[name]


def append_table(document: Document, name: str, values: dict[str, Any]) -> Document:
    """Adds an entry under a heading with double brackets, such as [[maps]], and returns it."""
    if not document.get(name):
        document.pop(name, None)
        document[name] = tomlkit.aot()
    entries = document[name]
    is_inline = not isinstance(entries, AoT)
    table = tomlkit.inline_table() if is_inline else tomlkit.table()
    table.update(values)
    if not is_inline:
        if entries and not entries[-1].as_string().endswith("\n\n"):
            entries[-1].add(tomlkit.nl())
        table.add(tomlkit.nl())
    entries.append(table)
    return entries[-1]


def sections_by_source(document: Document) -> dict[str, Document]:
    """The entries of [[sources]] and the table [coordinates], by the names that the database gives them."""
    sections = {str(source.get("name", source["path"])): source for source in document["sources"]}
    if "coordinates" in document:
        sections[COORDINATES_SOURCE] = document["coordinates"]
    return sections
