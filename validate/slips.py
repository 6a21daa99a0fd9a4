"""The numbers that a typist may have meant, if the typed one holds a single slip."""

from collections.abc import Iterator
from itertools import pairwise
from string import digits

MOST_PLACES_MOVED = 2
DECIMALS = 6


def numbers_one_slip_from(typed: float) -> set[float]:
    """A slip is a lost or moved decimal mark, two swapped digits, or one wrong, doubled or dropped digit."""
    text = f"{abs(typed):.{DECIMALS}f}".rstrip("0").removesuffix(".")
    numbers = {float(meant) for meant in _digit_slips(text)}
    for places in range(1, MOST_PLACES_MOVED + 1):
        numbers |= {round(typed * 10**places, DECIMALS), round(typed / 10**places, DECIMALS)}
    return numbers - {typed}


def _digit_slips(text: str) -> Iterator[str]:
    positions = [position for position, character in enumerate(text) if character != "."]
    for digit in digits:
        for position in positions:
            yield text[:position] + digit + text[position + 1 :]  # a wrong digit
        for position in range(len(text) + 1):
            yield text[:position] + digit + text[position:]  # a dropped digit
    for left, right in pairwise(positions):
        if text[left] == text[right] and right == left + 1:
            yield text[:left] + text[right:]  # a doubled digit
        else:
            yield text[:left] + text[right] + text[left + 1 : right] + text[left] + text[right + 1 :]
