"""Says in plain words why a text is not valid TOML.

The usual slips are recognised by trying their repair: a repair is suggested only if the line then parses.
"""

import re
from collections.abc import Callable, Collection
from itertools import combinations
from tomllib import TOMLDecodeError
from typing import NamedTuple

from soilbook.config.toml_files.lines import parse_beginning, parse_or_none

BACKSLASH_ADVICE = "A backslash has a special meaning between double quotes, so write / instead of \\ in paths."
VALUE_ADVICE = 'Write text in "straight quotes", a number such as 2.5 with no unit, and a list such as ["a", "b"].'

_HEADING = re.compile(r"\s*\[+\s*([\w.-]+)\s*\]*\s*(#.*)?$")
_KEY = r"^(\s*[\w.-]+\s*=\s*)"
_COMMENT = r"(\s+#.*|\s*)$"


class SyntaxMistake(NamedTuple):
    """The line that the user should look at, and what to do there."""

    line_number: int
    message: str


class Slip(NamedTuple):
    """A common typing mistake, and the function that takes it out of a line."""

    advice: str
    repair: Callable[[str], str]


def _straighten_quotes(line: str) -> str:
    return re.sub("[“”„‟«»‘’‚]", '"', line)


def _replace_odd_spaces(line: str) -> str:
    return re.sub("[\u00a0\u2000-\u200b\u202f\ufeff]", " ", line)


def _replace_backslashes(line: str) -> str:
    """A doubled backslash inside a path becomes one slash. The two that start a network path stay two."""
    return re.sub(r"(?<=[\w:])\\\\|\\", "/", line)


def _replace_decimal_comma(line: str) -> str:
    """A comma before exactly three digits is left alone, since it may separate thousands."""
    return re.sub(_KEY + r"(-?\d+),(?!\d{3}\b)(\d+)" + _COMMENT, r"\1\2.\3\4", line)


def _lower_truth_value(line: str) -> str:
    return re.sub(r"=\s*(true|false)\b", lambda match: match[0].lower(), line, flags=re.IGNORECASE)


def _quote_text(line: str) -> str:
    """A number with a unit or with separators is no text, so it is left alone."""
    if re.match(_KEY + r"-?\d[\d., ]*(%|[a-z]{0,2})" + _COMMENT, line):
        return line
    return re.sub(_KEY + r"""([^\s"'\[{#][^"#]*?)""" + _COMMENT, r'\1"\2"\3', line)


def _close_quote(line: str) -> str:
    return re.sub(_KEY + r"""(["'])([^"']*?)\s*$""", r"\1\2\3\2", line)


def _replace_colon(line: str) -> str:
    return re.sub(r"^(\s*[\w.-]+)\s*:\s*", r"\1 = ", line)


def _balance_heading(line: str) -> str:
    heading = _HEADING.match(line)
    if heading is None or line.count("[") == line.count("]"):
        return line
    return f"[[{heading[1]}]]" if "[[" in line or "]]" in line else f"[{heading[1]}]"


# Where several repairs would work, the first is suggested.
SLIPS = (
    Slip("Curly quotes, as a word processor types them, do not work; use straight ones.", _straighten_quotes),
    Slip("The line holds an invisible character or a special space; type it anew.", _replace_odd_spaces),
    Slip("A number takes a decimal point, not a comma.", _replace_decimal_comma),
    Slip("The words true and false take small letters.", _lower_truth_value),
    Slip("A key and its value are joined by =, not by a colon.", _replace_colon),
    Slip("Text must stand in quotes.", _quote_text),
    Slip("The closing quote is missing.", _close_quote),
    Slip("The heading's brackets do not match.", _balance_heading),
    Slip(BACKSLASH_ADVICE, _replace_backslashes),
)


def explain_syntax_error(text: str, error: TOMLDecodeError, repeated_tables: Collection[str]) -> SyntaxMistake:
    """`repeated_tables` are the names that take double brackets in this kind of file."""
    lines = text.replace("\r\n", "\n").split("\n")
    position = re.search(r"\(at line (\d+),", str(error))  # there is none if the parser reached the file's end
    last = int(position[1]) if position else len(lines)
    first = _start_of_statement(lines, last)
    if parse_or_none(lines[first - 1 : last]) is not None:  # it is right by itself, so it clashes with an earlier one
        return SyntaxMistake(first, _explain_repetition(lines[first - 1], repeated_tables))

    line_number = last if position else first
    if advice := _explain_slip(lines[: line_number - 1], lines[line_number - 1]):
        return SyntaxMistake(line_number, advice)
    if position is None:
        return SyntaxMistake(first, "A bracket or a quote is opened here and never closed. Close it.")
    if first < last:
        message = f"The list or text that begins here cannot be read at line {last}. "
        return SyntaxMistake(first, f"{message}Check its closing bracket and the commas between items. {VALUE_ADVICE}")
    return SyntaxMistake(first, _explain_line(lines[first - 1], str(error)))


def _start_of_statement(lines: list[str], line_number: int) -> int:
    """The first line of the key and value to which a line belongs. A list may run over several lines."""
    while parse_or_none(lines[: line_number - 1]) is None:
        line_number -= 1
    return line_number


def _explain_repetition(line: str, repeated_tables: Collection[str]) -> str:
    heading = _HEADING.match(line)
    if heading and heading[1] in repeated_tables:
        return f"Every heading of this name needs double brackets. Write [[{heading[1]}]], here and above."
    if heading:
        return f"[{heading[1]}] stands in the file twice. Put all its keys under the first, and remove this heading."
    key = line.partition("=")[0].strip()
    return f'"{key}" is given twice under one heading. Remove one, or add the heading that is missing between them.'


def _explain_slip(lines_above: list[str], line: str) -> str | None:
    """The advice for the one or two slips whose repair makes the line valid, and the repaired line."""
    if parse_beginning([*lines_above, line]) is not None:
        return None
    for slips in (*combinations(SLIPS, 1), *combinations(SLIPS, 2)):
        repaired = line
        for slip in slips:
            repaired = slip.repair(repaired)
        if repaired != line and parse_beginning([*lines_above, repaired]) is not None:
            advice = " ".join(slip.advice for slip in slips)
            return f"{advice} Write: {repaired.strip()}"
    return None


def _explain_line(line: str, parser_message: str) -> str:
    """General advice, for a line that no known repair makes valid."""
    key, equals_sign, value = line.partition("=")
    if not equals_sign:
        return "This line is neither a [heading] nor key = value. Correct it, or start it with # if it is a remark."
    if not re.fullmatch(r"""\s*([A-Za-z0-9_.-]+|".*"|'.*')\s*""", key):
        return f'The key "{key.strip()}" cannot be read. Check its spelling; one with spaces or accents needs quotes.'
    if not value.partition("#")[0].strip():
        return f'"{key.strip()}" has no value. Write one after the equals sign, or remove the line.'
    if parser_message.startswith("Duplicate"):
        return "A key is given twice between the braces. Remove one."
    if value.lstrip().startswith("{"):
        return 'The table cannot be read. Write it on one line, with commas between its keys: { a = "x", "b c" = 2 }.'
    return f'The value of "{key.strip()}" cannot be read. {VALUE_ADVICE}'
