"""Single cells as people type them, and the values that they must give."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.cells.depths import parse_depth
from soilbook.ingest.cells.ditto import expand_partial_ditto
from soilbook.ingest.cells.reader import CellReader
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import date_cell, number_cell
from soilbook.ingest.tables.depths.neighbours import resolve_depths

VOCABULARY = standard_vocabulary()
WORDS = words_of(VOCABULARY)


def read(name, cell, mark=None):
    return CellReader(name, VOCABULARY, decimal_mark=mark).read(cell)


@pytest.mark.parametrize(
    ("name", "typed", "value", "qualifier"),
    [
        ("humus_pct", "2,46", 2.46, None),
        ("humus_pct", " 2.46 %", 2.46, None),
        ("humus_pct", "24,6 g/kg", 2.46, None),
        ("humus_pct", ",5", 0.5, None),
        ("humus_pct", number_cell(0.035, "0.0%"), 3.5, None),
        ("humus_pct", number_cell(2460, "#,##0"), 2.46, None),
        ("ph_h2o", "5,860", 5.86, None),
        ("ph_h2o", 5860, 5.86, None),
        ("p2o5_mg_100g", "<0,1", 0.1, "<"),
        ("p2o5_mg_100g", "≤ 1", 1, "<"),
        ("p2o5_mg_100g", ">20", 20, ">"),
        ("p2o5_mg_100g", "u tragovima", None, "trace"),
        ("p2o5_mg_100g", "Tr", None, "trace"),
        ("p2o5_mg_100g", "N.D.", None, "not detected"),
        ("p2o5_mg_100g", "–", None, "missing"),
        ("darcy_cm_s", "1,05*10-4", 1.05e-4, None),
        ("darcy_cm_s", "1.9x10 na -5", 1.9e-5, None),
        ("darcy_cm_s", "1.95 x 10^-4", 1.95e-4, None),
        ("darcy_cm_s", "2,5·10⁻³", 2.5e-3, None),
        ("darcy_cm_s", "3E-06", 3e-6, None),
        ("darcy_cm_s", "10-4", 1e-4, None),
        ("humus_character", "sl.kiseo", 2, None),
        ("humus_character", "в. сл. кисео", 3, None),
        ("humus_character", "Neutr.", 4, None),
        ("label", 14.1, "14.1", None),
        ("label", 7.0, "7", None),
        ("label", number_cell(7, "000"), "007", None),
        ("label", "II", "II", None),
        ("x", "6 570 123,5", 6570123.5, None),
        ("x", "6,570,123.5", 6570123.5, None),
        ("x", "19°30'36\"E", 19.51, None),
        ("x", "W 105° 54.6′", -105.91, None),
        ("y", "42 15 00 N", 42.25, None),
        ("year", "maj 1971.", 1971, None),
    ],
)
def test_readable(name, typed, value, qualifier):
    reading, remark = read(name, typed)
    assert reading.value == (pytest.approx(value) if isinstance(value, float) else value)
    assert reading.qualifier == qualifier
    assert remark is None or remark.code in ("number_repaired", "cell_code")


@pytest.mark.parametrize(
    "typed", ["?", "1,?", "18..5,5", "nečitko", "5-7", "10-4", "1 2", "inf", "1e999", "2x1045", "5 cm"]
)
def test_unreadable(typed):
    reading, remark = read("humus_pct", typed)
    assert (reading.value, remark.code) == (None, "unreadable_cell")


@pytest.mark.parametrize(
    ("typed", "suggestion"), [("6,,8", "6.8"), ("6.O", "6"), (date_cell(date(2020, 8, 6), "d-mmm"), "6.8")]
)
def test_one_slip_gives_a_suggestion(typed, suggestion):
    assert read("ph_h2o", typed).remark.suggestion == suggestion


def test_a_comma_among_decimal_points_is_not_read_in_silence():
    reading, remark = read("Ti", "4,701", mark=".")
    assert (reading.value, remark.code) == (4701, "ambiguous_number")
    assert read("Ti", "4,701", mark=",") == (("4,701", 4.701, None, None), None)


@pytest.mark.parametrize(
    "mark", ["-II-", "-||-", '"', "„", "-//-", "—〃—", "''", "-ll-", "- II -", '-"-', "-II- -II-", "isto", "-11-", ",,"]
)
def test_ditto_spellings(mark):
    assert read("humus_pct", mark).reading.qualifier == read("location", mark).reading.qualifier == "ditto"


@pytest.mark.parametrize(
    ("typed", "above", "expected", "sure"),
    [
        ("-II-Dudovo brdo", "Nikšić-Litije", "Nikšić-Dudovo brdo", True),
        ("-II- Rasovo", "Bijelo Polje - Nedakusi", "Bijelo Polje - Rasovo", True),
        ("Bar -II-", "Ulcinj-Polje", "Bar-Polje", True),
        ("-II- -II- brdo", "Nikšić-Dudovo polje", "Nikšić-Dudovo brdo", True),
        ('" Litije', "Nikšić", "Nikšić-Litije", True),
        ("-II-Lug", "Bar-Polje-Do", "Bar-Lug", False),
    ],
)
def test_partial_ditto(typed, above, expected, sure):
    assert expand_partial_ditto(typed, above) == (expected, sure)


def test_quotes_around_a_name_are_no_ditto():
    reading = read("location", 'Selo "Brdo"').reading
    assert (reading.value, reading.qualifier) == ('Selo "Brdo"', None)


@pytest.mark.parametrize(
    ("typed", "top", "bottom"),
    [
        ("0-20", 0, 20), ("0 — 20", 0, 20), ("0−20 cm", 0, 20), ("10,-30", 10, 30), ("0,4-1,3 m", 40, 130),
        ("0 do 20", 0, 20),
        ("54-54.7", 54, 54.7), ("0--20", 0, 20), ("60+", 60, None), (">60", 60, None), ("60-", 60, None),
        ("ispod 60", 60, None),
        ("60-80+", 60, 80), ("-2-0", -2, 0), ("+3-0", -3, 0), ("-5 - -2", -5, -2), ("2-Jan", 1, 2), ("Feb-20", 2, 20),
        ("20.феб", 2, 20), ("10-Sep", 9, 10), ("2022-03-05", 3, 5), ("45-27", 45, 27),
        (date_cell(date(2022, 3, 1), "mmm-yy"), 3, 22), (date_cell(date(1945, 12, 1), "mmm\\-yy"), 12, 45),
        (date_cell(date(2014, 9, 1), "d-mmm"), 1, 9), (date_cell(date(2022, 1, 2), "m\\-d"), 1, 2),
    ],
)  # fmt: skip
def test_depths(typed, top, bottom):
    assert parse_depth(typed, WORDS)[:2] == (top, bottom)


@pytest.mark.parametrize("typed", ["0-D", "D-10", "?", "0-20-40", "2?-40", 44563])
def test_not_depths(typed):
    assert parse_depth(typed, WORDS) is None


ANY_CELL = st.one_of(
    st.text(max_size=30),
    st.text("0123456789.,-+<>*x^e °'\"IcmN", max_size=14),
    st.integers(-(10**15), 10**15),
    st.floats(allow_nan=False, allow_infinity=False),
    st.builds(date_cell, st.dates(), st.sampled_from(["d-mmm", "mmm-yy", "yyyy-mm-dd"])),
)


@given(st.lists(ANY_CELL, min_size=1, max_size=6))
def test_parsers_never_raise(cells):
    for name in ("ph_h2o", "darcy_cm_s", "humus_character", "label", "location", "x", "year", "bottom_cm", "unknown"):
        for cell in cells:
            reading, remark = read(name, cell)
            assert reading.value is not None or reading.qualifier or remark
    assert len(resolve_depths([parse_depth(cell, WORDS) for cell in cells], None)) == len(cells)


@given(
    digits=st.integers(0, 99_999),
    places=st.integers(0, 3),
    mark=st.sampled_from(".,"),
    sign=st.sampled_from(["", "<", "< ", ">"]),
    tail=st.sampled_from(["", " ", "\xa0", " %"]),
)
def test_any_rendering_of_a_number_reads_back(digits, places, mark, sign, tail):
    value = round(digits / 1000, places)
    reading, _ = read("humus_pct", f"{sign}{value:.{places}f}{tail}".replace(".", mark))
    assert (reading.value, reading.qualifier) == (value, sign.strip() or None)


@given(
    st.integers(100, 999),
    st.integers(1, 9),
    st.sampled_from(["{}*10-{}", "{}x10 na -{}", "{} × 10^-{}", "{}E-0{}", "{}·10−{}", "{}*10^(-{})"]),
    st.sampled_from(".,"),
)
def test_any_rendering_of_darcy_reads_back(digits, power, form, mark):
    factor = str(digits / 100)
    typed = form.format(factor.replace(".", mark), power)
    assert read("darcy_cm_s", typed).reading.value == float(f"{factor}e-{power}")


@given(
    st.integers(0, 200),
    st.integers(1, 99),
    st.sampled_from(["-", " - ", "–", " — ", "−", ",-", " to "]),
    st.sampled_from(["", " cm", "cm", "m"]),
)
def test_any_rendering_of_a_depth_reads_back(top, thickness, dash, unit):
    limits = [f"{limit / 100:.2f}" if unit == "m" else str(limit) for limit in (top, top + thickness)]
    assert parse_depth(dash.join(limits) + unit, WORDS)[:2] == (top, top + thickness)


@given(
    degrees=st.integers(0, 179),
    minutes=st.integers(0, 59),
    tenths=st.integers(0, 599),
    form=st.sampled_from(["{}°{}'{}\"{}", "{}° {}′ {}″ {}", "{} {} {} {}", "{}:{}:{}{}"]),
    hemisphere=st.sampled_from("EW"),
)
def test_any_rendering_of_degrees_reads_back(degrees, minutes, tenths, form, hemisphere):
    expected = (degrees + minutes / 60 + tenths / 36000) * (1 if hemisphere == "E" else -1)
    assert read("x", form.format(degrees, minutes, tenths / 10, hemisphere)).reading.value == pytest.approx(expected)
