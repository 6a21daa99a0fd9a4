"""The numbers that a typist may have meant, one slip away from the one that was typed."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

Slip = Literal["sign", "extra digit", "lost digit", "wrong digit", "decimal mark"]
DIGITS = "0123456789"


def number_as_typed(value: float) -> str:
    return f"{Decimal(f'{value:.12g}'):f}"


def corrections(value: float) -> dict[float, Slip]:
    """Each other value, with the slip that would have turned it into `value`."""
    found: dict[float, Slip] = {-value: "sign"}
    sign = -1 if value < 0 else 1
    for text, slip in _retypings(number_as_typed(abs(value))):
        if text.strip("."):
            found.setdefault(sign * float(text), slip)
    found.pop(value, None)
    return found


def _retypings(text: str) -> Iterator[tuple[str, Slip]]:
    whole = text.partition(".")[0]
    digits = text.replace(".", "")
    for at, typed in enumerate(text):
        if typed == ".":
            continue
        for digit in DIGITS:
            yield text[:at] + digit + text[at + 1 :], "wrong digit"
        if text[at + 1 : at + 2].isdigit():
            yield text[:at] + text[at + 1] + typed + text[at + 2 :], "wrong digit"
    for at in range(len(whole)):
        yield text[:at] + text[at + 1 :], "extra digit"
    for at in range(len(whole) + 1):
        for digit in DIGITS:
            yield text[:at] + digit + text[at:], "lost digit"
    for at in range(1, len(digits) + 1):
        yield f"{digits[:at]}.{digits[at:]}", "decimal mark"
