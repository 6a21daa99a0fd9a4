"""Checks what the models and their validation assume about the points, and says where it does not hold."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from soilbook.config.language import say
from soilbook.model.core.observations import NO_LOGARITHM, Observations
from soilbook.model.core.predictor import Floats
from soilbook.model.core.results import quoted_validations
from soilbook.model.core.scores import ValidationRun, best_trial
from soilbook.model.core.twins import group_count, pits_with_twins, twin_sets
from soilbook.model.validation.folds import FoldDesign, held_out_distances

FEW_SITES = 30
MOST_SKEWNESS = 2.0
MANY_AT_A_POINT = 5  # profiles
MOST_BEYOND_VALIDATION = 0.25  # the share of the map that may lie farther from a pit than any held-out point did
NOMINAL_COVERAGE = 0.9  # the share of held-out points that their prediction intervals should hold
LEAST_COVERAGE = 0.8


def check_assumptions(
    observed: Observations, design: FoldDesign, cells: Floats, trials: list[ValidationRun]
) -> list[str]:
    """A sentence or two for each assumption that fails. `cells` is an even sample of the map."""
    return [
        *_check_independence(observed, design),
        *_check_distribution(observed),
        *_check_prediction_distances(observed.xy, design, cells),
        *_check_coverage(trials),
    ]


def _check_independence(observed: Observations, design: FoldDesign) -> Iterator[str]:
    """Each pit should be separate evidence, and there should be enough of them."""
    sites = group_count(design.twins)
    groups = twin_sets(design.twins)
    if groups:
        yield say(
            "{count:,} pits lie far closer to another than the map's cells lie to a pit. Each such group leaves a fold "
            "together, so {sites:,} sites are validated. The recipe's tables part them, which can flatter a method.",
            count=len(pits_with_twins(design.twins)),
            sites=sites,
        )
    user_folds = design.refits.get("refit_user")
    if user_folds is not None:
        parted = sum(len(set(user_folds[members])) > 1 for members in groups)
        if parted:
            yield say(
                "Your own folds part twin pits at {count:,} sites, which can flatter their scores. "
                "Give the pits of a site one fold.",
                count=parted,
            )
    if sites < FEW_SITES:
        yield say("With only {count} sites, the variogram, the intervals and the scores are rough.", count=sites)
    at_fullest_point = max(observed.samples, key=len)
    if len(at_fullest_point) >= MANY_AT_A_POINT:
        yield say(
            "{count:,} profiles have the same coordinates as {label}, and are averaged into one point. "
            "Check that these are the pits' own coordinates.",
            count=len(at_fullest_point) - 1,
            label=at_fullest_point[0].label or "",
        )


def _check_distribution(observed: Observations) -> Iterator[str]:
    """The values should all be transformable, vary continuously, and be roughly symmetric on the modelling scale."""
    values = observed.values
    without_logarithm = observed.counts.get(NO_LOGARITHM)
    if without_logarithm:
        yield say(
            "Values of zero or less are left out ({count:,}), as they have no logarithm, so the map is too high there. "
            'Set detection_limit, or transform = "log1p".',
            count=without_logarithm,
        )
    distinct, counts = np.unique(observed.raw, return_counts=True)
    skewness = float(np.mean((values - values.mean()) ** 3) / values.std() ** 3)
    if counts.max() > len(values) / 2:
        yield say(
            "{share:.0%} of the points have the one value {value:g}, so the intervals are rough. "
            "If it is a laboratory's limit, set detection_limit.",
            share=counts.max() / len(values),
            value=distinct[counts.argmax()],
        )
    elif abs(skewness) > MOST_SKEWNESS:
        yield say(
            "The values are skewed on the modelling scale (skewness {skewness:.1f}), so a few pits decide the scores "
            "and the intervals. Check the extreme values, or try another transform.",
            skewness=skewness,
        )


def _check_prediction_distances(xy: Floats, design: FoldDesign, cells: Floats) -> Iterator[str]:
    """Most of the map should lie no farther from a pit than the points in validation did."""
    if not len(cells):
        return
    farthest = held_out_distances(xy, design.refits["refit_spatial"]).max()
    cell_distances, _ = KDTree(xy).query(cells)
    share = float(np.mean(cell_distances > farthest))
    if share > MOST_BEYOND_VALIDATION:
        yield say(
            "{share:.0%} of the map lies more than {distance:,.0f} m from a pit, which is farther than any point was "
            "predicted in validation. The scores do not hold there; narrow the area.",
            share=share,
            distance=farthest,
        )


def _check_coverage(trials: list[ValidationRun]) -> Iterator[str]:
    """The best method's prediction intervals should hold about as many points as they claim."""
    quoted = [trial for trial in quoted_validations(trials) if trial.method != "block"]  # its interval is not for pits
    if not quoted:
        return
    best = best_trial(quoted)
    score = best.score()
    if score.below is None or score.above is None:
        return
    coverage = 1 - score.below - score.above
    standard_error = np.sqrt(0.9 * 0.1 / best.sites())  # of a binomial share
    if coverage < min(LEAST_COVERAGE, NOMINAL_COVERAGE - 3 * standard_error):
        yield say(
            "The 90% interval of {method} held only {share:.0%} of the points left out, so its uncertainty is too low.",
            method=best.method,
            share=coverage,
        )
