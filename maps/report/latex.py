"""The validation tables as LaTeX, for a paper."""

from collections.abc import Iterator, Sequence

from soilbook.config.language import say
from soilbook.maps.report.finished_maps import FinishedMap
from soilbook.maps.report.scores import MEASURES, extreme_errors, scale_sentence, scheme_scores
from soilbook.model.core.scores import SCHEMES

SUBSCRIPT_DIGITS = "₀₁₂₃₄₅₆₇₈₉"
ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{subscript: f"$_{digit}$" for digit, subscript in enumerate(SUBSCRIPT_DIGITS)},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "²": "$^2$",
        "³": "$^3$",
        "\n": " ",
    }
)


def latex_tables(maps: list[FinishedMap], synthetic: bool) -> str:
    """For each map, a table of the scores under each scheme, and one of the extreme errors."""
    return "\n".join(table for finished in maps for table in _tables_of_map(finished, synthetic))


def _tables_of_map(finished: FinishedMap, synthetic: bool) -> Iterator[str]:
    title = finished.request.title
    if synthetic:
        title += f" ({say('Synthetic data')})"
    scale = scale_sentence(finished.request)

    for scheme, scheme_title in SCHEMES.items():
        scores = scheme_scores(finished.result, scheme)
        if scores:
            yield _table(
                caption=f"{title}. {say(scheme_title)}. {scale}",
                header=["", *MEASURES.values()],
                rows=[(method.upper(), *score[: len(MEASURES)]) for method, score in scores.items()],
                text_columns=1,
            )
    yield _table(
        caption=f"{title}. {say('Largest, median and smallest leave-one-out error')}. {scale}",
        header=[say("Method"), say("Error"), say("Profile"), say("Observed"), say("Predicted"), say("Difference")],
        rows=[error._replace(method=error.method.upper()) for error in extreme_errors(finished)],
        text_columns=3,
    )


def _table(*, caption: str, header: list[str], rows: Sequence[Sequence[object]], text_columns: int) -> str:
    """The first columns hold text and are aligned left. The others hold numbers."""
    alignment = "l" * text_columns + "r" * (len(header) - text_columns)
    lines = [
        r"\begin{table}[ht]",
        r"\centering",
        rf"\caption{{{caption.translate(ESCAPES)}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        _row(header),
        r"\hline",
        *map(_row, rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
        "",
    ]
    return "\n".join(lines)


def _row(values: Sequence[object]) -> str:
    return " & ".join(map(_cell, values)) + r" \\"


def _cell(value: object) -> str:
    if value is None:
        return "--"
    if isinstance(value, float):
        return f"${value:.4f}$"
    return str(value).translate(ESCAPES)
