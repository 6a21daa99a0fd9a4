"""What validation means: whether to use the map at all, which kind of method fits, and which values to doubt."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
from scipy.spatial import KDTree

from soilbook.config.language import say
from soilbook.model.core.observations import Observations
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.results import LEAST_R2, MapResult, Suspect, score_text
from soilbook.model.core.scores import ValidationRun
from soilbook.model.exploration.patterns import SIGNIFICANT_Z, Autocorrelation, autocorrelation
from soilbook.model.exploration.statistics import regression_residuals

WEAK_R2 = 0.4  # a map with a lower score shows only a broad trend
CHANCE_CHI_SQUARE = 4  # a regression on noise reaches this n·R² about once in twenty
LEAST_SITES = 10  # for a test of autocorrelation; with fewer, twins are kept in it

LEAST_POINTS_FOR_SUSPECTS = 20
FALSE_ALARM = 0.05  # the chance that a map of sound, normal data has any suspect
SPOILED_NEIGHBOURS = 8  # the nearest points, whose predictions an outlier may spoil


def advise(observations: Observations, drift: Floats, result: MapResult) -> list[str]:
    """Sentences for the user. The first is the verdict on the map."""
    unchecked_assumptions = say(
        "The map takes for granted that the pits were not sited by their values, that they are of one time and one "
        "laboratory method, and that the soil varies in the same way all over the area."
    )
    return [_verdict(observations, result), *_choice_of_method(observations, drift, result), unchecked_assumptions]


def _verdict(observations: Observations, result: MapResult) -> str:
    validation = result.quoted_validation()
    score = validation.score()
    if score.r2 is None:
        return say("This map predicts at no points, so it is not validated.")
    best_score = say(
        "{method} scores {score} on the modelling scale, at {count:,} points that it had not seen.",
        method=say(result.best_fit().title),
        score=score_text(validation),
        count=score.n,
    )
    if not result.is_usable():
        warning = say(
            "No method surely predicts the {count:,} points better than their mean does. This map should not be used.",
            count=len(observations.xy),
        )
        return f"{warning} {best_score}"

    sentences = [best_score]
    if score.r2_low is not None:
        sentences.append(
            say("The 95% confidence limits are {low:z.2f} and {high:z.2f}.", low=score.r2_low, high=score.r2_high)
        )
    if score.r2 < WEAK_R2:
        sentences.append(
            say(
                "Most of the variation between pits is not on the map, so read it as a broad trend, and sample a field "
                "before treating it."
            )
        )
    return " ".join(sentences)


def _choice_of_method(observations: Observations, drift: Floats, result: MapResult) -> list[str]:
    """Asks whether the covariates explain anything, and then whether what they leave is autocorrelated."""
    kept = _one_point_per_site(len(observations.xy), result.quoted_validation())
    sites = replace(
        observations, xy=observations.xy[kept], raw=observations.raw[kept], values=observations.values[kept]
    )
    regression = regression_residuals(sites, drift[kept])
    has_covariates = bool(drift.shape[1])
    if has_covariates and regression.r2 > max(LEAST_R2, CHANCE_CHI_SQUARE / len(regression.xy)):
        return [
            say("The covariates explain {share:.0%} of the variance.", share=regression.r2),
            _method_for_residuals(autocorrelation(regression.xy, regression.residuals)),
        ]
    if has_covariates:
        about_covariates = say("The covariates explain nothing that holds at points left out.")
    else:
        about_covariates = say("No covariates were used.")
    return [about_covariates, _method_for_values(autocorrelation(sites.xy, sites.values))]


def _one_point_per_site(count: int, validation: ValidationRun) -> Integers:
    """Leaves out all but the first of each group of twins, which alone would make any survey seem autocorrelated."""
    _, first_of_each_group = np.unique(validation.groups(), return_index=True)
    later_twins = np.delete(validation.index, first_of_each_group)
    kept = np.setdiff1d(np.arange(count), later_twins)
    return kept if len(kept) >= LEAST_SITES else np.arange(count)


def _method_for_residuals(test: Autocorrelation) -> str:
    if test.moran_z > SIGNIFICANT_Z:
        return say(
            "The residuals are autocorrelated (Moran's I {moran:.2f}, z {z:.1f}), so universal kriging fits.",
            moran=test.moran,
            z=test.moran_z,
        )
    return say(
        "The residuals are not autocorrelated (Moran's I {moran:.2f}, z {z:.1f}), so regression alone fits.",
        moran=test.moran,
        z=test.moran_z,
    )


def _method_for_values(test: Autocorrelation) -> str:
    if test.moran_z > SIGNIFICANT_Z:
        return say(
            "The values are autocorrelated (Moran's I {moran:.2f}, z {z:.1f}), so ordinary kriging fits.",
            moran=test.moran,
            z=test.moran_z,
        )
    return say(
        "The values are not autocorrelated (Moran's I {moran:.2f}, z {z:.1f}), so no method has anything to go on.",
        moran=test.moran,
        z=test.moran_z,
    )


def find_suspects(observations: Observations, result: MapResult) -> list[Suspect]:
    """The points whose standardised leave-one-out error is significant after Bonferroni's correction."""
    validation = result.validation(result.best_fit().method, "loo")
    if len(validation.index) < LEAST_POINTS_FOR_SUSPECTS:
        return []
    errors = _standardised_errors(validation)
    critical = NormalDist().inv_cdf(1 - FALSE_ALARM / 2 / len(errors))
    outliers = np.flatnonzero(np.abs(errors) > critical)
    if len(outliers):
        outliers = _without_spoiled_neighbours(outliers, errors, observations.xy[validation.index])
    return [
        Suspect(
            point=int(validation.index[outlier]),
            expected=float(observations.scale.back(validation.predicted[outlier])),
            deviations=float(errors[outlier]),
        )
        for outlier in outliers
    ]


def _standardised_errors(validation: ValidationRun) -> Floats:
    """Observed less predicted, scaled so that 95% lie within ±1.96, as for a standard normal variable."""
    errors = validation.observed - validation.predicted
    if validation.variance is not None:
        # The floor keeps a point with a very close neighbour, and so a tiny variance, from seeming far off.
        variance = np.maximum(validation.variance, np.median(validation.variance) / 2)
        errors = errors / np.sqrt(variance + 1e-12)
    return errors / max(np.quantile(np.abs(errors), 0.95) / 1.96, 1e-9)


def _without_spoiled_neighbours(outliers: Integers, errors: Floats, xy: Floats) -> Integers:
    """Drops those next to a larger error of the opposite sign, since an outlier spoils its neighbours' predictions."""
    _, nearest = KDTree(xy).query(xy[outliers], SPOILED_NEIGHBOURS + 1)
    opposite_products = errors[nearest] * -errors[outliers, None]
    return outliers[opposite_products.max(axis=1) < errors[outliers] ** 2]
