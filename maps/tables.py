"""The validation tables, as CSV and LaTeX."""

from collections.abc import Iterator

from soilbook.db.cache import Cache, pack
from soilbook.db.outputs import Outputs
from soilbook.db.spreadsheets import save_csv
from soilbook.maps.atlas import Sheet
from soilbook.model.validation import BASELINE, SCHEMES, Score

KEYS = ("property", "depth", "method", "scheme")
MEASURES = {"n": "n", "rmse": "RMSE", "cor": "Cor", "r2": "R²", "me": "ME", "mae": "MAE", "msse": "MSSE"}
EXTREMES = ("property", "depth", "method", "error", "label", "observed", "predicted", "difference")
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


def score_lines(sheets: list[Sheet]) -> list[tuple[object, ...]]:
    return [
        (sheet.plan.wanted.property, sheet.plan.wanted.depth, trial.method, trial.scheme, *trial.score())
        for sheet in sheets
        for trial in sheet.outcome.trials
    ]


def scheme_scores(sheet: Sheet, scheme: str) -> dict[str, Score]:
    return {trial.method: trial.score() for trial in sheet.outcome.trials if trial.scheme == scheme}


def extreme_lines(sheet: Sheet) -> Iterator[tuple[str, str, str, float, float, float]]:
    """Each method's largest, median and smallest leave-one-out error."""
    for fit in sheet.outcome.fits:
        trial = sheet.outcome.trial(fit.method, "loo")
        for size, at in trial.extremes().items():
            observed, predicted = float(trial.observed[at]), float(trial.predicted[at])
            yield (
                fit.method,
                size,
                sheet.plan.observed.samples[trial.index[at]][0].label or "",
                observed,
                predicted,
                predicted - observed,
            )


def write_tables(sheets: list[Sheet], outputs: Outputs, cache: Cache, synthetic: bool) -> None:
    names = [
        (sheet.key, [(group[0].profile_id, group[0].label) for group in sheet.plan.observed.samples])
        for sheet in sheets
    ]
    key = cache.key("tables", names)
    if not ((files := cache.get(key)) and outputs.keep(files)):
        outputs.written()
        _write_tables(sheets, outputs, synthetic)
        cache.put(key, pack(outputs.written()))


def _write_tables(sheets: list[Sheet], outputs: Outputs, synthetic: bool) -> None:
    save_csv(outputs.path("validation/scores.csv"), (*KEYS, *Score._fields), score_lines(sheets))
    save_csv(
        outputs.path("validation/extremes.csv"),
        EXTREMES,
        (
            (sheet.plan.wanted.property, sheet.plan.wanted.depth, *line)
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
    )
    save_csv(
        outputs.path("validation/predictions.csv"), header, (line for sheet in sheets for line in _predictions(sheet))
    )
    outputs.path("validation/scores.tex").write_text(
        "\n".join(table for sheet in sheets for table in _latex(sheet, synthetic)), encoding="utf-8"
    )


def _predictions(sheet: Sheet) -> Iterator[tuple[object, ...]]:
    wanted, observed = sheet.plan.wanted, sheet.plan.observed
    for trial in sheet.outcome.trials:
        if trial.method == BASELINE or trial.scheme not in ("kfold", "loo"):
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
                wanted.property,
                wanted.depth,
                trial.method,
                trial.scheme,
                sample.profile_id,
                sample.label,
                sample.x,
                sample.y,
                *numbers,
            )


def _latex(sheet: Sheet, synthetic: bool) -> Iterator[str]:
    title = sheet.plan.title + (" (synthetic data)" if synthetic else "")
    for scheme, words in SCHEMES.items():
        scores = scheme_scores(sheet, scheme)
        rows = [(label, *(getattr(score, measure) for score in scores.values())) for measure, label in MEASURES.items()]
        yield _table(f"{title}. {words}.", ["", *map(str.upper, scores)], rows, texts=1)
    rows = [(method.upper(), *rest) for method, *rest in extreme_lines(sheet)]
    yield _table(
        f"{title}. Largest, median and smallest leave-one-out error.",
        ["Method", "Error", "Profile", "Observed", "Predicted", "Difference"],
        rows,
        texts=3,
    )


def _table(caption: str, header: list[str], rows: list[tuple[object, ...]], texts: int) -> str:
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
