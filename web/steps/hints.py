"""Writes into the project file what the user says about a column, and which tables are to be read."""

from collections.abc import Collection
from typing import Literal

import tomlkit
from pydantic import BaseModel, Field

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.config.project import IGNORE
from soilbook.config.spelling import text_key
from soilbook.ingest.inputs import COORDINATES_SOURCE, SourceFile
from soilbook.web.steps.project_file import Document, append_table, remove_table, sections_by_source, set_key


class ColumnChoice(BaseModel):
    """What a column is, or its unit. An empty value leaves that to soilbook again."""

    file: str
    header: str = Field(min_length=1)
    key: Literal["columns", "units"]  # of the project file
    value: str
    for_all: bool  # for every file that has this header
    other_headers: list[str] = []  # of the same table


def header_key(header: str) -> str:
    """Headers are compared as ingest compares them."""
    return text_key(header) or header


def state_column(
    document: Document, choice: ColumnChoice, source_files: list[SourceFile], *, sources_alike: Collection[str]
) -> None:
    """`sources_alike` are the names of the sources that may hold the same header."""
    sections = sections_by_source(document)
    sources_of_file = {source.source for source in source_files if source.file == choice.file}
    file_entries = document.get("files", [])
    if choice.for_all:
        for entry in file_entries:
            _state(entry, choice.model_copy(update={"value": ""}))
        for name, section in sections.items():
            if name in sources_of_file or name in sources_alike or _stated_key(section, choice.key, choice.header):
                _state(section, choice)
    elif all(source.file == choice.file for source in source_files if source.source in sources_of_file):
        for name in sources_of_file:
            _state(sections[name], choice)
    else:
        is_stated_for_all = any(_stated_key(sections[name], choice.key, choice.header) for name in sources_of_file)
        if is_stated_for_all and not choice.value:
            raise SoilbookError(say("This was said for all files with this header, so take it back for all of them."))
        entry = next((entry for entry in file_entries if entry["path"] == choice.file), None)
        _state(entry or append_table(document, "files", {"path": choice.file}), choice)
    _remove_empty_file_entries(document)


def _state(section: Document, choice: ColumnChoice) -> None:
    """A column that gets a new name loses its stated unit, and a table's other column loses that name."""
    if choice.key == "columns":
        _set_hint(section, "units", choice.header, "")
        for header in choice.other_headers:
            key = _stated_key(section, "columns", header)
            if key and choice.value != IGNORE and section["columns"][key] == choice.value:
                _set_hint(section, "columns", header, "")
                _set_hint(section, "units", header, "")
    _set_hint(section, choice.key, choice.header, choice.value)


def _stated_key(section: Document, hint: str, header: str) -> str | None:
    """The header as the project file spells it, if the file says something about it."""
    return next((key for key in section.get(hint, {}) if header_key(key) == header_key(header)), None)


def _set_hint(section: Document, hint: str, header: str, value: str) -> None:
    key = _stated_key(section, hint, header)
    if key is None and not value:
        return
    stated = section.get(hint)
    if stated is None or isinstance(stated, tomlkit.items.InlineTable):  # it is written anew, to keep its spacing tidy
        values = dict(stated or {}) | {key or header: value}
        table = tomlkit.inline_table()
        table.update({name: str(text) for name, text in values.items() if text})
        set_key(section, hint, table or None)
    else:
        set_key(stated, key or header, value or None)


def _remove_empty_file_entries(document: Document) -> None:
    entries = document.get("files", [])
    for index in reversed(range(len(entries))):
        if list(entries[index]) == ["path"]:
            remove_table(document, "files", index)


def sole_source(source_files: list[SourceFile], file: str) -> SourceFile | None:
    """The file as one entry of [[sources]] reads it, if that reads no other file. Only then can it be left out."""
    readers = [source for source in source_files if source.file == file and source.source != COORDINATES_SOURCE]
    if len(readers) == 1 and sum(source.source == readers[0].source for source in source_files) == 1:
        return readers[0]
    return None


def set_sheets(document: Document, source_name: str, sheets: list[str]) -> None:
    """Has the source read these sheets. With none, the source is removed."""
    index = list(sections_by_source(document)).index(source_name)
    if sheets:
        set_key(document["sources"][index], "sheets", sheets)
    elif len(document["sources"]) > 1:
        remove_table(document, "sources", index)
    else:
        raise SoilbookError(say("This is the survey's only table, so it cannot be left out."))
