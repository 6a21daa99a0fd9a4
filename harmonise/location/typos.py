"""Lists the numbers that a typist may have meant: those that are one typing error away from the typed one."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

Typo = Literal["sign", "extra digit", "lost digit", "wrong digit", "decimal mark"]
DIGITS = "0123456789"


def number_as_typed(value: float) -> str:
    """The number in plain digits, with no exponent and no trailing zeros after the decimal mark."""
    rounded = Decimal(f"{value:.12g}")
    return f"{rounded:f}"


def corrections(value: float) -> dict[float, Typo]:
    """Each number that may have been meant, with the typing error that would have turned it into `value`."""
    typos: dict[float, Typo] = {-value: "sign"}
    sign = -1 if value < 0 else 1
    for text, typo in _corrected_texts(number_as_typed(abs(value))):
        if text.strip("."):
            typos.setdefault(sign * float(text), typo)
    typos.pop(value, None)
    return typos


def _corrected_texts(text: str) -> Iterator[tuple[str, Typo]]:
    """Two neighbouring digits in the wrong order count as a wrong digit."""
    for position, character in enumerate(text):
        if character == ".":
            continue
        before = text[:position]
        after = text[position + 1 :]
        for digit in DIGITS:
            yield before + digit + after, "wrong digit"
        if after[:1].isdigit():
            yield before + after[0] + character + after[1:], "wrong digit"

    integer_part = text.partition(".")[0]
    for position in range(len(integer_part)):
        yield text[:position] + text[position + 1 :], "extra digit"
    for position in range(len(integer_part) + 1):
        for digit in DIGITS:
            yield text[:position] + digit + text[position:], "lost digit"

    without_mark = text.replace(".", "")
    for position in range(1, len(without_mark) + 1):
        yield f"{without_mark[:position]}.{without_mark[position:]}", "decimal mark"
