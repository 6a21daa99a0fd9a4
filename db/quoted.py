"""Chooses the cross-validation scheme whose score is quoted for a map, so that every output gives the same one."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from soilbook.config.language import later

# The strictest scheme first. A user's own folds are not here, as nothing is known of how they were drawn.
QUOTED_SCHEMES = {"refit_spatial": later("spatial folds"), "refit_kfold": later("random folds")}


class QuotedScore(NamedTuple):
    """The R² of one method on one map."""

    property: str
    depth: str
    method: str
    scheme: str
    r2: float


def quoted_scheme(scored: Iterable[str]) -> str:
    """The strictest among the schemes that gave one map a score, or the strictest of all if none did."""
    available = set(scored)
    by_strictness = list(QUOTED_SCHEMES)
    for scheme in by_strictness:
        if scheme in available:
            return scheme
    return by_strictness[0]


def quoted_scores(connection: sqlite3.Connection) -> list[QuotedScore]:
    """The quoted score of each method of each map."""
    query = "SELECT property, depth, method, scheme, r2 FROM score WHERE r2 IS NOT NULL"
    scores = [QuotedScore(*row) for row in connection.execute(query)]
    schemes: dict[tuple[str, str], set[str]] = {}
    for score in scores:
        schemes.setdefault((score.property, score.depth), set()).add(score.scheme)
    return [score for score in scores if score.scheme == quoted_scheme(schemes[score.property, score.depth])]
