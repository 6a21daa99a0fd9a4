"""Finds map sheets that were scanned askew: their points fit the covariates better a little to one side."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import logsumexp

from soilbook.model.core.predictor import Floats, Integers

LEAST_POINTS, MOST_POINTS = 15, 6000
STEPS, LEAST_REACH_M = 5, 500  # to each side
NEIGHBOURS = 6
SURE = np.log(1000)  # the Bayes factor for a shift, against none; a survey has many sheets


@dataclass(frozen=True)
class Shift:
    section: str
    points: int
    move: tuple[float, float]  # east and north: what corrects the section's coordinates
    error: tuple[float, float]  # one standard deviation
    is_sure: bool


class ShiftSearch:
    def __init__(self, xy: Floats, values: Floats, sections: list[str], cell_size: float) -> None:
        names, member, counts = np.unique(sections, return_inverse=True, return_counts=True)
        chosen = np.flatnonzero((counts[member] >= LEAST_POINTS) & (names[member] != ""))
        chosen = chosen[:: len(chosen) // MOST_POINTS + 1]
        self.xy, self.values, self.sections = xy[chosen], values[chosen], names[member[chosen]]
        self.step = cell_size * np.ceil(LEAST_REACH_M / STEPS / cell_size)
        self.moves = (np.indices((2 * STEPS + 1,) * 2).reshape(2, -1).T - STEPS) * self.step
        self.places = (self.moves[:, None] + self.xy).reshape(-1, 2)  # where the covariates are needed

    def estimate(self, covariates: Floats) -> list[Shift]:
        """`covariates` has a row for each of `places`. For each move the whole regression is fitted anew."""
        if not len(self.xy) or not covariates.shape[1]:
            return []
        table, still = covariates.reshape(len(self.moves), len(self.xy), -1), len(self.moves) // 2
        usable, grams, counts = np.isfinite(table).all(axis=(0, 2)), {}, {}
        spread = table[still, usable].std(axis=0) + 1e-12 if usable.any() else 1
        for name in np.unique(self.sections):
            own = np.flatnonzero(usable & (self.sections == name))
            if len(own) > NEIGHBOURS + 1:
                grams[str(name)], counts[str(name)] = self._grams(own, table[:, own] / spread), len(own)
        shifts, whole, moved = {}, sum(gram[still] for gram in grams.values()), dict.fromkeys(grams, still)
        for name in [*grams, *grams]:  # the second time, the sections found to be shifted are in their places
            whole = whole - grams[name][moved[name]]
            evidence = self._evidence(whole + grams[name], sum(counts.values()))
            chances = np.exp(evidence - logsumexp(evidence))
            move = chances @ self.moves
            error = np.sqrt(chances @ (self.moves - move) ** 2 + self.step**2 / 12)
            is_sure = bool(logsumexp(evidence) - np.log(len(evidence)) - evidence[still] > SURE)
            moved[name] = int(evidence.argmax()) if is_sure else still
            whole = whole + grams[name][moved[name]]
            shifts[name] = Shift(name, counts[name], (move[0], move[1]), (error[0], error[1]), is_sure)
        return list(shifts.values())

    def _grams(self, own: Integers, table: Floats) -> Floats:
        """Each point less the mean of its neighbours: that takes out the smooth field, which no shift changes."""
        near = KDTree(self.xy[own]).query(self.xy[own], list(range(2, NEIGHBOURS + 2)))[1]
        data = np.concatenate([table, np.broadcast_to(self.values[own, None], (*table.shape[:2], 1))], axis=2)
        data = data - sum(data[:, column] for column in near.T) / NEIGHBOURS
        return data.transpose(0, 2, 1) @ data

    def _evidence(self, grams: Floats, count: int) -> Floats:
        """The log likelihood of each move, with weakly shrunk coefficients."""
        inner, across = grams[:, :-1, :-1] + 5 * np.eye(grams.shape[1] - 1), grams[:, :-1, -1:]
        left = grams[:, -1, -1] - (across * np.linalg.solve(inner, across)).sum(axis=(1, 2))
        return -count / 2 * np.log(np.maximum(left, 1e-300)) - np.linalg.slogdet(inner)[1] / 2
