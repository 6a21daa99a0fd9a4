"""What validation means: which kind of method fits, whether to use the map at all, and which values to doubt."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
from scipy.spatial import KDTree

from soilbook.config.language import say
from soilbook.model.core.observations import Observations
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.results import LEAST_R2, MapResult, Suspect, quote
from soilbook.model.exploration.patterns import autocorrelation
from soilbook.model.exploration.statistics import SIGNIFICANT, residuals

LEAST_SITES = 10
FALSE_ALARM = 0.05  # the chance that a map of sound, normal data has any suspect


def advise(observed: Observations, drift: Floats, outcome: MapResult) -> list[str]:
    sites = _without_twins(len(observed.xy), outcome)
    apart = replace(observed, xy=observed.xy[sites], raw=observed.raw[sites], values=observed.values[sites])
    xy, left, r2 = residuals(apart, drift[sites])
    explained = bool(drift.shape[1]) and r2 > max(LEAST_R2, 4 / len(xy))
    test = autocorrelation(xy, left) if explained else autocorrelation(apart.xy, apart.values)
    alike, numbers = test.moran_z > SIGNIFICANT, {"moran": test.moran, "z": test.moran_z}
    if not drift.shape[1]:
        advice = [say("No covariates were used.")]
    elif explained:
        advice = [say("The covariates explain {share:.0%} of the variance.", share=r2)]
    else:
        advice = [say("The covariates explain nothing that holds at points left out.")]
    if explained and alike:
        advice.append(
            say(
                "The residuals are autocorrelated (Moran's I {moran:.2f}, z {z:.1f}), so universal kriging fits.",
                **numbers,
            )
        )
    elif explained:
        advice.append(
            say(
                "The residuals are not autocorrelated (Moran's I {moran:.2f}, z {z:.1f}), so regression alone fits.",
                **numbers,
            )
        )
    elif alike:
        advice.append(
            say(
                "The values are autocorrelated (Moran's I {moran:.2f}, z {z:.1f}), so ordinary kriging fits.", **numbers
            )
        )
    else:
        advice.append(
            say(
                "The values are not autocorrelated (Moran's I {moran:.2f}, z {z:.1f}), so no method has "
                "anything to go on.",
                **numbers,
            )
        )
    unchecked = say(
        "The map takes for granted that the pits were not sited by their values, that they are of one time and one "
        "laboratory method, and that the soil varies in the same way all over the area."
    )
    return [verdict(observed, outcome), *advice, unchecked]


def _without_twins(count: int, outcome: MapResult) -> Integers:
    """One point of each group. Twins alone would make any survey seem autocorrelated."""
    trial = outcome.quoted()
    first = np.unique(trial.groups(), return_index=True)[1]
    kept = np.setdiff1d(np.arange(count), np.delete(trial.index, first))
    return kept if len(kept) >= LEAST_SITES else np.arange(count)


def verdict(observed: Observations, outcome: MapResult) -> str:
    trial = outcome.quoted()
    score = trial.score()
    if score.r2 is None:
        return say("This map predicts at no points, so it is not validated.")
    words = say(
        "{method} scores {score} on the modelling scale, at {count:,} points that it had not seen.",
        method=say(outcome.best().title),
        score=quote(trial),
        count=score.n,
    )
    if not outcome.is_usable():
        warning = say(
            "No method surely predicts the {count:,} points better than their mean does. This map should not be used.",
            count=len(observed.xy),
        )
        return f"{warning} {words}"
    if score.r2_low is not None:
        words += " " + say(
            "The 95% confidence limits are {low:z.2f} and {high:z.2f}.", low=score.r2_low, high=score.r2_high
        )
    weak = say(
        "Most of the variation between pits is not on the map, so read it as a broad trend, and sample a field "
        "before treating it."
    )
    return f"{words} {weak}" if score.r2 < 0.4 else words


def find_suspects(observed: Observations, outcome: MapResult) -> list[Suspect]:
    """Points whose leave-one-out error is beyond what the largest of so many normal errors would be."""
    trial = outcome.trial(outcome.best().method, "loo")
    if len(trial.index) < 20:
        return []
    errors = trial.observed - trial.predicted
    if trial.variance is not None:
        errors = errors / np.sqrt(np.maximum(trial.variance, np.median(trial.variance) / 2) + 1e-12)
    errors /= max(np.quantile(np.abs(errors), 0.95) / 1.96, 1e-9)
    odd = np.flatnonzero(np.abs(errors) > NormalDist().inv_cdf(1 - FALSE_ALARM / 2 / len(errors)))
    if len(odd):  # an outlier also spoils the predictions of its neighbours, which then seem off the other way
        near = errors[KDTree(observed.xy[trial.index]).query(observed.xy[trial.index[odd]], 9)[1]]
        odd = odd[(near * -errors[odd, None]).max(axis=1) < errors[odd] ** 2]
    return [
        Suspect(int(trial.index[at]), float(observed.scale.back(trial.predicted[at])), float(errors[at])) for at in odd
    ]
