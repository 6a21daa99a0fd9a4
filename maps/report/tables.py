"""The validation tables, as CSV and LaTeX."""

from collections.abc import Iterator, Sequence

from soilbook.config.language import say
from soilbook.db.cache import Cache, pack
from soilbook.db.outputs.folder import OutputFolder
from soilbook.db.spreadsheets import save_csv
from soilbook.maps.atlas import FinishedMap, FinishedMaps
from soilbook.model.core.scores import BASELINE, HONEST, SCALES, SCHEMES, Score

KEYS = ("property", "depth", "method", "scheme")
MEASURES = {"n": "n", "rmse": "RMSE", "cor": "Cor", "r2": "R²", "me": "ME", "mae": "MAE", "msse": "MSSE"}
EXTREMES = ("property", "depth", "method", "error", "label", "observed", "predicted", "difference", "scale")
_LATEX = str.maketrans(
    {letter: "\\" + letter for letter in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
    | {chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)}
    | {"²": "$^2$", "³": "$^3$", "\n": " "}
)


def score_lines(sheets: list[FinishedMap]) -> list[tuple[object, ...]]:
    return [
        (sheet.plan.settings.property, sheet.plan.settings.depth, trial.method, trial.scheme, *trial.score())
        for sheet in sheets
        for trial in sheet.outcome.trials
    ]


def scale_name(sheet: FinishedMap) -> str:
    """The scale of a map's scores, for the CSV files."""
    kind = sheet.plan.observed.scale.kind
    return "standardised" if kind == "none" else f"standardised {kind}"


def scale_sentence(sheet: FinishedMap) -> str:
    """The same for captions."""
    return say("Scale: {scale}.", scale=say(SCALES[sheet.plan.observed.scale.kind]))


def scheme_scores(sheet: FinishedMap, scheme: str) -> dict[str, Score]:
    return {trial.method: trial.score() for trial in sheet.outcome.trials if trial.scheme == scheme}


def extreme_lines(sheet: FinishedMap) -> Iterator[tuple[str, str, str, float, float, float]]:
    """Each method's largest, median and smallest leave-one-out error."""
    for fit in sheet.outcome.fits:
        trial = sheet.outcome.trial(fit.method, "loo")
        for size, at in trial.extremes().items():
            observed, predicted = float(trial.observed[at]), float(trial.predicted[at])
            yield (
                fit.method,
                say(size),
                sheet.plan.observed.samples[trial.index[at]][0].label or "",
                observed,
                predicted,
                predicted - observed,
            )


def write_tables(atlas: FinishedMaps, outputs: OutputFolder, cache: Cache, synthetic: bool) -> None:
    sheets, listings = (
        atlas.sheets,
        {f"{subject.settings.stem()}_confusion": own.confusion for subject, own in atlas.classes},
    )
    for sheet in sheets:
        stem, outcome = sheet.plan.settings.stem(), sheet.outcome
        listings |= {f"{stem}_{own.name}": own for own in outcome.listings}
        listings |= {f"{stem}_{fit.method}_{own.name}": own for fit in outcome.fits for own in fit.listings}
    for name, listing in listings.items():
        save_csv(outputs.path(f"tables/{name}.csv"), listing.header, listing.rows, for_excel=True)
    lines = [
        (subject.settings.property, subject.settings.depth, own.points, own.accuracy, own.kappa)
        for subject, own in atlas.classes
    ]
    if lines:
        save_csv(outputs.path("validation/classes.csv"), ("property", "depth", "n", "accuracy", "kappa"), lines)
    names = [(sheet.key, [group[0].profile_id for group in sheet.plan.observed.samples]) for sheet in sheets]
    key = cache.key("tables", names)
    if not ((files := cache.get(key)) and outputs.keep(files)):
        outputs.written()
        _write_tables(sheets, outputs, synthetic)
        cache.put(key, pack(outputs.written()))


def _write_tables(sheets: list[FinishedMap], outputs: OutputFolder, synthetic: bool) -> None:
    scores = ((*line, scale_name(sheet)) for sheet in sheets for line in score_lines([sheet]))
    save_csv(outputs.path("validation/scores.csv"), (*KEYS, *Score._fields, "scale"), scores)
    save_csv(
        outputs.path("validation/extremes.csv"),
        EXTREMES,
        (
            (sheet.plan.settings.property, sheet.plan.settings.depth, *line, scale_name(sheet))
            for sheet in sheets
            for line in extreme_lines(sheet)
        ),
    )
    header = (
        *KEYS,
        "profile_id",
        "label",
        "x",
        "y",
        "observed",
        "predicted",
        "variance",
        "observed_value",
        "predicted_value",
        "scale",
    )
    save_csv(
        outputs.path("validation/predictions.csv"), header, (line for sheet in sheets for line in _predictions(sheet))
    )
    outputs.path("validation/scores.tex").write_text(
        "\n".join(table for sheet in sheets for table in _latex(sheet, synthetic)), encoding="utf-8"
    )


def _predictions(sheet: FinishedMap) -> Iterator[tuple[object, ...]]:
    settings, observed = sheet.plan.settings, sheet.plan.observed
    for trial in sheet.outcome.trials:
        if trial.method == BASELINE or trial.scheme not in ("kfold", "loo", *HONEST):
            continue
        variances = [None] * len(trial.index) if trial.variance is None else trial.variance.tolist()
        columns = (
            trial.observed.tolist(),
            trial.predicted.tolist(),
            variances,
            observed.raw[trial.index].tolist(),
            observed.scale.back(trial.predicted).tolist(),
        )
        for point, *numbers in zip(trial.index, *columns):
            sample = observed.samples[point][0]
            yield (
                settings.property,
                settings.depth,
                trial.method,
                trial.scheme,
                sample.profile_id,
                sample.label,
                sample.x,
                sample.y,
                *numbers,
                scale_name(sheet),
            )


def _latex(sheet: FinishedMap, synthetic: bool) -> Iterator[str]:
    title = sheet.plan.title + (f" ({say('Synthetic data')})" if synthetic else "")
    for scheme, words in SCHEMES.items():
        if rows := [
            (method.upper(), *score[: len(MEASURES)]) for method, score in scheme_scores(sheet, scheme).items()
        ]:
            yield _table(f"{title}. {say(words)}. {scale_sentence(sheet)}", ["", *MEASURES.values()], rows, texts=1)
    lines = [(method.upper(), *rest) for method, *rest in extreme_lines(sheet)]
    yield _table(
        f"{title}. {say('Largest, median and smallest leave-one-out error')}. {scale_sentence(sheet)}",
        [say("Method"), say("Error"), say("Profile"), say("Observed"), say("Predicted"), say("Difference")],
        lines,
        texts=3,
    )


def _table(caption: str, header: list[str], rows: Sequence[tuple[object, ...]], texts: int) -> str:
    def line(cells: list[str] | tuple[object, ...]) -> str:
        return (
            " & ".join(
                "--" if cell is None else f"${cell:.4f}$" if isinstance(cell, float) else str(cell).translate(_LATEX)
                for cell in cells
            )
            + r" \\"
        )

    return "\n".join(
        [
            r"\begin{table}[ht]",
            r"\centering",
            rf"\caption{{{caption.translate(_LATEX)}}}",
            rf"\begin{{tabular}}{{{'l' * texts}{'r' * (len(header) - texts)}}}",
            r"\hline",
            line(header),
            r"\hline",
            *map(line, rows),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )
