"""Deviations, footnote marks, error values and laboratories' codes are read, and each repair is on record."""

import pytest

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.reader import CellReader


def read(cell, name="humus_pct", **options):
    return CellReader(name, standard_vocabulary(), **options).read(cell)


@pytest.mark.parametrize(
    ("typed", "repair"),
    [
        ("4.5 ± 0.03", "deviation"), ("4,5±0,03", "deviation"), ("4.5 +/- 3", "deviation"), ("4.5+-.3", "deviation"),
        ("4.5 (0.3)", "deviation"), ("4.5 (±4)", "deviation"), ("4.5 [SD 0.3]", "deviation"),
        ("4.5 ± 0.3 %", "deviation"), ("4.5 ± 0.3 ab", "deviation"), ("4.5a ± 0.3", "deviation"),
        ("4.5 ± 0.3ᵃ", "deviation"), ("4.5*", "footnote"), ("**4.5", "footnote"), ("4.5 †", "footnote"),
        ("4.5 ab", "footnote"), ("4.5Aa", "footnote"), ("4.5ᵇᶜ", "footnote"), ("4.5¹", "footnote"),
        ("4.5²⁾", "footnote"), ("4.5 (a)", "footnote"), ("4.5 ns", "footnote"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("name", ["humus_pct", "An unknown column"])
def test_the_number_is_read_without_what_stands_beside_it(typed, repair, name):
    reading, remark = read(typed, name)
    assert reading == (typed, 4.5, None, repair)
    assert remark.code == "annotation_dropped"


def test_a_limit_and_a_unit_still_count():
    assert read("<5*", factor=0.1).reading == ("<5*", 0.5, "<", "unit")


@pytest.mark.parametrize("typed", ["6.8 (5.9)", "6b"])
def test_what_may_be_a_second_result_or_a_slip_is_a_warning(typed):
    assert read(typed, "ph_h2o").remark.code == "doubtful_repair"


def test_letters_after_whole_numbers_are_sure_where_the_column_has_many():
    reading, remark = read("24 b", "clay_pct", column=["31 a", "24 b", "27 ab"])
    assert (reading.value, remark.code) == (24, "annotation_dropped")


@pytest.mark.parametrize("typed", ["4.5 g", "4.5 ba", "4.5 ±", "± 0.3", "4.5 ± x", "4*5", "10²", "4.5 (?)", "4.5.1*"])
def test_other_text_beside_a_number_stays_unreadable(typed):
    assert read(typed).remark.code == "unreadable_cell"


@pytest.mark.parametrize("typed", ["12a", "3 (4)", "19.5 E", "2B"])
def test_labels_and_coordinates_are_not_taken_for_annotated_numbers(typed):
    assert parse_number(typed) is None
    assert read(typed, "An unknown column").reading.value == typed


def test_a_raised_exponent_is_no_footnote():
    assert read("2·10⁻³").reading.value == 0.002


@pytest.mark.parametrize(
    ("texts", "value", "qualifier", "code"),
    [
        (["#N/A", "#NULL!", "#NV", "#Н/Д", "#¡NULO!", "QNS", "qns*", "n.b."], None, "missing", "cell_code"),
        (["#DIV/0!", "#REF!", "#WERT!", "#¿NOMBRE?", "#ДЕЛ/0!", "Err:502", "####"], None, "missing", "formula_failed"),
        (["ND (u)", "bdl", "< LOD", "n.d.", "<MDL", "n.n."], None, "not detected", "cell_code"),
        (["ND (<0.05)", "<LOD (0,05)", "ND<0.05", "0.05 U"], 0.05, "<", "cell_code"),
    ],
)
def test_codes(texts, value, qualifier, code):
    for typed in texts:
        reading, remark = read(typed)
        assert (reading, remark.code) == ((typed, value, qualifier, "code"), code)


def test_a_code_may_be_a_label_but_an_error_value_is_none():
    assert [read(typed, "label").reading.value for typed in ("N.B.", "#12", "#REF!")] == ["N.B.", "#12", None]


@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("total_n_pct", [1200, 800, 950, 430, 1500], 1200),  # in mg/kg
        ("total_n_pct", [1200, 1800, 1950, 1430], 1200),
        ("total_n_pct", [1200, 0.8, 0.95, 0.43, 1100], 1.2),
        ("ph_h2o", [5860, 6120, 7005, 6500], 5.86),  # pH has no other unit
    ],
)
def test_no_comma_is_restored_in_a_column_whose_unit_is_in_doubt(name, column, value):
    assert read(column[0], name, column=column).reading.value == value


def test_a_code_in_an_unknown_column_keeps_its_letter():
    codes = ["093.53A", "072.45B", "4.5 ab"]
    assert [read(code, "An unknown column").reading.value for code in codes] == ["093.53A", "072.45B", 4.5]
