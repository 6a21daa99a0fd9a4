"""One score is quoted everywhere, and what the models assume is checked. The surveys are synthetic."""

import numpy as np
import pytest
from support import ORIGIN, cli, csv_rows, query, survey

from soilbook.config.stages import Stage
from soilbook.db.quoted import quoted_scheme
from soilbook.maps.figures.surfaces import MapPlotter

RANDOM = np.random.default_rng(1)
SITES = RANDOM.uniform(0, 10_000, (60, 2))
TWINS = np.vstack([SITES, SITES + 30])
NOISE = np.tile(RANDOM.normal(size=60), 2) + RANDOM.normal(0, 0.05, 120)
HUMUS = '[area]\ncell_size = 400\n[[maps]]\nproperty = "humus_pct"\n'


def notes(out):
    rows = query(out / "soil.sqlite", "SELECT message FROM findings WHERE code = 'model_stabilised'")
    return " ".join(message for (message,) in rows)


def r2(out, scheme):
    return dict(query(out / "soil.sqlite", "SELECT method, r2 FROM scores WHERE scheme = ?", scheme))


def test_every_output_quotes_the_spatial_score_and_tables_name_their_scale(tmp_path, monkeypatch):
    subtitles = {}
    framed_map = MapPlotter.framed_map

    def recording(self, name, subtitle, *rest, **options):
        subtitles[name] = subtitle
        return framed_map(self, name, subtitle, *rest, **options)

    monkeypatch.setattr(MapPlotter, "framed_map", recording)
    config = HUMUS + 'methods = ["ok"]\ntransform = "log"'
    out = survey(tmp_path, TWINS, {"Humus": np.exp(NOISE / 2)}, config, until=Stage.model)
    before = r2(out, "refit_spatial")["ok"]
    survey(tmp_path, TWINS, {"Humus": np.exp(NOISE / 8 + TWINS[:, 0] / 4000)}, config)
    now = r2(out, "refit_spatial")["ok"]
    quoted = f"R² {now:.2f} (spatial folds)"
    assert r2(out, "loo")["ok"] > now + 0.03
    assert [quoted in subtitle for subtitle in subtitles.values() if "R²" in subtitle] == [True, True]
    report = (out / "report.html").read_text("utf-8")
    assert f"scores {quoted}" in report
    assert f"with {quoted}" in report
    changes = (out / "changes.html").read_text("utf-8")
    assert "spatial folds" in changes
    assert f"{before:.2f}"[:3] in changes
    assert f"R² OK {now:.2f} (spatial folds)" in cli("run", tmp_path).stdout

    assert "Scale: Logarithm, standardised." in report
    latex = (out / "validation/scores.tex").read_text("utf-8")
    assert latex.count("Scale: Logarithm, standardised.") == latex.count(r"\caption")
    for name in ("scores", "extremes", "predictions"):
        rows = csv_rows((out / f"validation/{name}.csv").read_text("utf-8-sig"))
        assert {row["scale"] for row in rows} == {"standardised log"}


def test_random_folds_are_quoted_where_spatial_ones_give_no_score():
    assert quoted_scheme(["loo", "refit_user", "refit_kfold"]) == "refit_kfold"


def test_twinned_noise_promises_no_map_and_the_user_is_told(tmp_path):
    (tmp_path / "folds.csv").write_text("Label;Fold\n" + "".join(f"P{n};{'ab'[n // 60]}\n" for n in range(120)))
    config = HUMUS + 'methods = ["idw"]\nfolds = "folds.csv"'
    out = survey(tmp_path, TWINS, {"Humus": 8 + NOISE}, config, until=Stage.model)
    assert max(r2(out, "refit_kfold")["idw"], r2(out, "refit_spatial")["idw"]) < 0.1
    assert min(r2(out, "loo")["idw"], r2(out, "kfold")["idw"], r2(out, "refit_user")["idw"]) > 0.6
    assert "120 pits lie far closer" in notes(out)
    assert "Your own folds part twin pits" in notes(out)


def test_a_class_map_of_twinned_noise_is_no_better_than_chance(tmp_path):
    names = np.tile(np.where(NOISE[:60] > np.median(NOISE[:60]), "Cambisol", "Leptosol"), 4)
    xy = np.vstack([SITES + step for step in (0, 5, 10, 15)])
    config = '[area]\ncell_size = 400\n[[maps]]\nproperty = "Soil type"\n'
    out = survey(tmp_path, xy, {"Soil type": names, "Humus": [3] * 240}, config, until=Stage.model)
    (row,) = csv_rows((out / "validation/classes.csv").read_text("utf-8-sig"))
    assert float(row["accuracy"]) < 0.7


@pytest.mark.parametrize(
    ("xy", "values", "transform", "words"),
    [
        (SITES, 8 + NOISE[:60], "none", None),
        (SITES[:15], 8 + NOISE[:15], "none", "With only 15 sites"),
        (SITES, np.exp(1.5 * NOISE[:60]) / 2, "none", "skewed"),
        (SITES, np.maximum(8 + NOISE[:60], 8.5), "none", "the one value 8.5"),
        (SITES, np.r_[0, 8 + NOISE[1:60]], "log", "zero or less are left out (1)"),
        (np.vstack([SITES, [SITES[0]] * 5]), 8 + NOISE[:65], "none", "5 profiles have the same coordinates"),
    ],
)
def test_an_assumption_that_fails_is_a_finding(tmp_path, xy, values, transform, words):
    config = HUMUS + f'methods = ["idw"]\ntransform = "{transform}"'
    messages = notes(survey(tmp_path, xy, {"Humus": values}, config, until=Stage.model))
    if words:
        assert words in messages
    else:
        assert messages == ""


def test_a_map_far_beyond_its_pits_and_too_narrow_an_interval_are_findings(tmp_path):
    bounds = [*(ORIGIN - 30_000).tolist(), *(ORIGIN + 40_000).tolist()]
    config = HUMUS.replace("400", f"2000\nbounds = {bounds}") + 'methods = ["ok"]\n'
    config += 'variogram = {family = "exponential", nugget = 0.01, partial_sill = 0.01, range = 500}'
    messages = notes(survey(tmp_path, SITES, {"Humus": 8 + NOISE[:60]}, config, until=Stage.model))
    assert "farther than any point was predicted" in messages
    assert "The 90% interval of ok held only" in messages
