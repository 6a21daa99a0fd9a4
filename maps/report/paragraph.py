"""A methods paragraph for a paper, written from what really ran."""

from soilbook import __version__
from soilbook.config.language import later, say
from soilbook.maps.atlas import FinishedMap
from soilbook.model.core.results import quote
from soilbook.model.methods.registry import METHODS

TRANSFORMS = {
    "none": later("The values were standardised."),
    "log": later("The values were log-transformed and standardised."),
    "log1p": later("The values were transformed by log(1 + x) and standardised."),
    "box-cox": later("The values were Box-Cox transformed (λ = {power:g}) and standardised."),
    "normal-score": later("The values were transformed to normal scores."),
}


def methods_paragraph(sheet: FinishedMap, stored: dict[str, str]) -> str:
    plan, outcome, settings, scale = sheet.plan, sheet.outcome, sheet.plan.settings, sheet.plan.observed.scale
    words = [
        say(
            "{what} was mapped from {count:,} points on a {size:g} m grid in {crs}, with soilbook {version}.",
            what=plan.title,
            count=len(plan.observed.xy),
            size=plan.grid.cell_size,
            crs=stored["crs"],
            version=__version__,
        )
    ]
    if settings.depth != "surface":
        by_spline = say("Horizons were brought to that depth by equal-area quadratic splines (λ = 0.1).")
        words.append(
            by_spline
            if settings.depth_method == "spline"
            else say("Horizons were averaged over that depth by thickness.")
        )
    if settings.detection_limit:
        words.append(
            say(
                "Values up to {limit:g} were treated as censored, and replaced by their conditional expectations.",
                limit=settings.detection_limit,
            )
        )
    words.append(say(TRANSFORMS[scale.kind], power=scale.power))
    if own := outcome.components:
        words.append(say("The covariates were: {names}.", names=", ".join(map(say, (*own.names, *outcome.further)))))
    if own and any(METHODS[fit.method].covariates == "components" for fit in outcome.fits):
        words.append(
            say(
                "Principal components kept: {count}, with {share:.0%} of the variance.",
                count=len(own.shares),
                share=own.shares.sum(),
            )
        )
    words += [f"{say(fit.title)}: {fit.summary}" for fit in outcome.fits]
    if plan.siblings:
        words.append(
            say("In each cell the texture fractions were scaled to make 100; the scores are those before scaling.")
        )
    trial = outcome.quoted()
    score = trial.score()
    if score.r2_low is not None:
        words.append(
            say(
                "In cross-validation with every model refitted in each fold, the best was: {method}, with {score} "
                "on the modelling scale, and a 95% confidence interval of {low:z.2f} to {high:z.2f}.",
                method=say(outcome.best().title),
                score=quote(trial),
                low=score.r2_low,
                high=score.r2_high,
            )
        )
    if trial.sites() < score.n:
        words.append(
            say("Pits close together were left out together, which gave {count:,} sites.", count=trial.sites())
        )
    if score.below is not None and score.above is not None:
        words.append(
            say(
                "Its 90% prediction interval held {share:.0%} of the points left out.",
                share=1 - score.below - score.above,
            )
        )
    return " ".join(words)
