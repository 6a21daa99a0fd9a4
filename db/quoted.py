"""Which score is quoted, in pictures, the report, the terminal and the list of changes alike."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from soilbook.config.language import later

# The most honest scheme first. A user's own folds are not here, as nothing is known of how they were drawn.
QUOTED_SCHEMES = {"refit_spatial": later("spatial folds"), "refit_kfold": later("random folds")}


class QuotedScore(NamedTuple):
    property: str
    depth: str
    method: str
    scheme: str
    r2: float


def quoted_scheme(scored: Iterable[str]) -> str:
    """The most honest among the schemes that gave one map a score."""
    schemes = set(scored)
    return next((scheme for scheme in QUOTED_SCHEMES if scheme in schemes), next(iter(QUOTED_SCHEMES)))


def quoted_scores(connection: sqlite3.Connection) -> list[QuotedScore]:
    """One for each method of each map."""
    query = "SELECT property, depth, method, scheme, r2 FROM score WHERE r2 IS NOT NULL"
    scores = [QuotedScore(*row) for row in connection.execute(query)]
    schemes: dict[tuple[str, str], set[str]] = {}
    for score in scores:
        schemes.setdefault((score.property, score.depth), set()).add(score.scheme)
    return [score for score in scores if score.scheme == quoted_scheme(schemes[score.property, score.depth])]
