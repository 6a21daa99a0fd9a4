"""Reads a TOML file, and makes the errors that point to one of its lines."""

import codecs
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from soilbook.config.errors import SoilbookError
from soilbook.config.toml_files.lines import Keys, keys_present, line_of
from soilbook.config.toml_files.syntax_errors import explain_syntax_error
from soilbook.config.toml_files.value_errors import Problem, explain_problem


class TomlFile:
    """A file's text and its data. `repeated_tables` are the headings that take double brackets, such as "maps"."""

    def __init__(self, path: Path, repeated_tables: Collection[str] = ()) -> None:
        self.path = path
        self.text = read_text(path)
        try:
            self.data = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            mistake = explain_syntax_error(self.text, error, repeated_tables)
            raise SoilbookError(f"{path}, line {mistake.line_number}: {mistake.message}") from error

    def line_of(self, keys: Keys) -> int | None:
        """The line of a key, or of its table if the key is missing. None if the table is missing too."""
        present = keys_present(self.data, keys)
        return line_of(self.text, present) if present else None

    def error_at(self, keys: Keys, message: str) -> SoilbookError:
        """An error whose message starts with the file, and the line of these keys."""
        line_number = self.line_of(keys)
        if line_number is None:
            return SoilbookError(f"{self.path}: {message}")
        return SoilbookError(f"{self.path}, line {line_number}: {message}")

    def error_for(self, problem: Problem, model: type[BaseModel]) -> SoilbookError:
        """The error for data that do not fit the model."""
        return self.error_at(problem.location, explain_problem(problem, model))


def read_toml(path: Path) -> dict[str, Any]:
    return TomlFile(path).data


def read_text(path: Path) -> str:
    """Decodes a file as Windows editors save it: UTF-8 with or without a byte-order mark, or UTF-16 with one."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise SoilbookError(f"{path} cannot be opened ({error.strerror}); check the path.") from error
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line_number = error.object[: error.start].count(b"\n") + 1
        raise SoilbookError(
            f"{path}, line {line_number}: This is not UTF-8 text. Save the file again with the encoding UTF-8."
        ) from error
