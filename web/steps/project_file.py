"""Changes the project file. The user's comments and layout stay, and a file that would be unusable is never saved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import AoT, Comment, Null, Table, Whitespace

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
    ending: list[Any] = []
    while body and body[-1][0] is None and not isinstance(body[-1][1], Null):  # a removed key's place must stay
        ending.insert(0, body.pop())
    table[key] = value
    body.extend(ending)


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
        table.add(tomlkit.nl())
        for comment in _take_comments_on_next_table(entries[-1]) if entries else ():
            table.add(comment)
    entries.append(table)
    return entries[-1]


def _take_comments_on_next_table(table: Table) -> list[Comment]:
    """Those after a blank line at the table's end, which tomlkit counts as its own. It is left ending in that line."""
    body = table.value.body
    start = len(body)
    while start and isinstance(body[start - 1][1], Comment):
        start -= 1
    if not start or not isinstance(body[start - 1][1], Whitespace):
        table.add(tomlkit.nl())
        return []
    comments = [item for _, item in body[start:] if isinstance(item, Comment)]
    del body[start:]
    return comments


def remove_table(document: Document, name: str, index: int) -> None:
    """Removes an entry under a heading with double brackets."""
    del document[name][index]
    if not document[name]:
        del document[name]


def sections_by_source(document: Document) -> dict[str, Document]:
    """The entries of [[sources]] and the table [coordinates], by the names that the database gives them."""
    sections = {str(source.get("name", source["path"])): source for source in document["sources"]}
    if "coordinates" in document:
        sections[COORDINATES_SOURCE] = document["coordinates"]
    return sections
