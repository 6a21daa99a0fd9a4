"""The one exception that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class SoilbookError(Exception):
    """The input or the config is unusable. The text names the file, the place and the remedy."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them when none is near."""
    known = sorted(known)
    begun = sorted((name for name in known if len(word) > 2 and name.startswith(word.lower())), key=len)
    if near := begun or get_close_matches(word, known, n=1, cutoff=0.5):
        return f'Did you mean "{near[0]}"?'
    return f"Choose from: {', '.join(known)}." if known else "There is none to choose from."
