"""Finds map sheets whose coordinates are all displaced: their points fit the covariates better a little to one side.

Each section is tried at a square lattice of moves. For each move, the values are regressed on the covariates at the
moved points. The regression's marginal likelihood gives the posterior probability of that move.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.special import logsumexp

from soilbook.model.core.predictor import Floats, Integers

MIN_SECTION_POINTS = 15
MAX_POINTS = 6000  # a larger survey is thinned to at most so many
STEPS = 5  # of the lattice of moves, to each side
MIN_REACH_M = 500  # of the lattice, to each side
NEIGHBOURS = 6
MIN_LOG_BAYES_FACTOR = np.log(1000)  # for a shift against none; it is high because a survey has many sheets
RIDGE = 5  # shrinks the coefficients of the standardised covariates a little
PASSES = 2  # in the second, the sections found to be shifted are already in their places
TINY_DEVIATION = 1e-12  # these two keep a division and a logarithm finite
TINY_SUM_OF_SQUARES = 1e-300


@dataclass(frozen=True)
class Shift:
    """The estimated displacement of one section."""

    section: str
    points: int  # how many of its points were used
    move: tuple[float, float]  # metres east and north, to be added to the section's coordinates
    error: tuple[float, float]  # one standard deviation
    is_decisive: bool  # whether the evidence for some shift is decisive


class ShiftSearch:
    """A search for the shifts of a map's sections. The caller reads the covariates at `places`, for `estimate`."""

    def __init__(self, xy: Floats, values: Floats, sections: list[str], cell_size: float) -> None:
        names, section_of, counts = np.unique(sections, return_inverse=True, return_counts=True)
        chosen = np.flatnonzero((counts[section_of] >= MIN_SECTION_POINTS) & (names[section_of] != ""))
        chosen = chosen[:: len(chosen) // MAX_POINTS + 1]
        self.xy = xy[chosen]
        self.values = values[chosen]
        self.sections = names[section_of[chosen]]

        self.step = cell_size * np.ceil(MIN_REACH_M / STEPS / cell_size)  # a whole number of cells
        side = 2 * STEPS + 1
        lattice = np.indices((side, side)).reshape(2, -1).T - STEPS
        self.moves = lattice * self.step
        self._no_move = len(self.moves) // 2  # the index of (0, 0)
        self.places = (self.moves[:, None] + self.xy).reshape(-1, 2)  # every point after every move

    def estimate(self, covariates: Floats) -> list[Shift]:
        """`covariates` has a row for each of `places`.

        All sections share one regression. It is fitted anew for each move of one section, from sums of Gram matrices.
        """
        if not len(self.xy) or not covariates.shape[1]:
            return []
        by_move = covariates.reshape(len(self.moves), len(self.xy), -1)
        is_usable = np.asarray(np.isfinite(by_move).all(axis=(0, 2)))
        if not is_usable.any():
            return []
        deviation = by_move[self._no_move, is_usable].std(axis=0) + TINY_DEVIATION
        members = self._members_of_sections(is_usable)
        grams = {name: self._gram_matrices(points, by_move[:, points] / deviation) for name, points in members.items()}
        point_count = sum(len(points) for points in members.values())

        shifts = {}
        current_move = dict.fromkeys(grams, self._no_move)
        total_gram = sum(gram[self._no_move] for gram in grams.values())
        for _ in range(PASSES):
            for section, section_grams in grams.items():
                gram_of_others = total_gram - section_grams[current_move[section]]
                log_likelihoods = _log_marginal_likelihoods(gram_of_others + section_grams, point_count)
                shift = self._posterior_shift(section, len(members[section]), log_likelihoods)
                shifts[section] = shift
                current_move[section] = int(log_likelihoods.argmax()) if shift.is_decisive else self._no_move
                total_gram = gram_of_others + section_grams[current_move[section]]
        return list(shifts.values())

    def _members_of_sections(self, is_usable: NDArray[np.bool_]) -> dict[str, Integers]:
        """The indices of each section's usable points, for the sections that have enough of them."""
        members = {}
        for section in np.unique(self.sections):
            points = np.flatnonzero(is_usable & (self.sections == section))
            if len(points) > NEIGHBOURS + 1:
                members[str(section)] = points
        return members

    def _gram_matrices(self, points: Integers, covariates: Floats) -> Floats:
        """For each move, the Gram matrix of the covariates with the values as a last column.

        The mean of its neighbours is first subtracted from each point. That removes the smooth part of the field,
        which no shift changes. `covariates` has the shape (moves, points, covariates).
        """
        xy = self.xy[points]
        ranks = list(range(2, NEIGHBOURS + 2))  # the nearest is the point itself
        _, neighbours = KDTree(xy).query(xy, k=ranks)
        values = np.broadcast_to(self.values[points, None], (len(self.moves), len(points), 1))
        columns = np.concatenate([covariates, values], axis=2)
        neighbour_means = sum(columns[:, neighbour] for neighbour in neighbours.T) / NEIGHBOURS
        contrasts = columns - neighbour_means
        return contrasts.transpose(0, 2, 1) @ contrasts

    def _posterior_shift(self, section: str, point_count: int, log_likelihoods: Floats) -> Shift:
        """The posterior mean and standard deviation of the move, where all moves are equally likely beforehand."""
        log_total = logsumexp(log_likelihoods)
        probabilities = np.exp(log_likelihoods - log_total)
        move = probabilities @ self.moves
        rounding_variance = self.step**2 / 12  # of a true move that is rounded to the lattice
        error = np.sqrt(probabilities @ (self.moves - move) ** 2 + rounding_variance)
        log_bayes_factor = log_total - np.log(len(log_likelihoods)) - log_likelihoods[self._no_move]
        return Shift(
            section=section,
            points=point_count,
            move=(move[0], move[1]),
            error=(error[0], error[1]),
            is_decisive=bool(log_bayes_factor > MIN_LOG_BAYES_FACTOR),
        )


def _log_marginal_likelihoods(grams: Floats, point_count: int) -> Floats:
    """The log marginal likelihood of a ridge regression for each Gram matrix, up to a constant."""
    covariate_count = grams.shape[1] - 1
    normal_matrices = grams[:, :-1, :-1] + RIDGE * np.eye(covariate_count)
    cross_products = grams[:, :-1, -1:]
    coefficients = np.linalg.solve(normal_matrices, cross_products)
    residual_squares = grams[:, -1, -1] - (cross_products * coefficients).sum(axis=(1, 2))
    _, log_determinants = np.linalg.slogdet(normal_matrices)
    return -point_count / 2 * np.log(np.maximum(residual_squares, TINY_SUM_OF_SQUARES)) - log_determinants / 2
