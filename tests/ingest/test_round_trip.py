"""A random survey gives the same horizons in every shape, format, language and unit, each value at its true cell.

To search more widely, set SOILBOOK_ROUND_TRIPS to a larger number of cases.
"""

import os
import re
from pathlib import PurePosixPath
from random import Random
from typing import NamedTuple

import pytest
from round_trip import shapes
from round_trip.formats import FORMATS, WORKBOOK_WRITERS, can_hold, write_files
from round_trip.languages import LANGUAGES
from round_trip.survey import PROPERTIES, random_survey
from round_trip.typist import DEPTH_PRECISION_CM, UNITS, VOCABULARY, Result, Typist
from support import ROOT, Read

CASE_COUNT = int(os.environ.get("SOILBOOK_ROUND_TRIPS", 120))
SEED = 14


class Case(NamedTuple):
    """One survey, and one way to write it down."""

    profiles: list
    shape: object
    file_format: str
    language: str
    typist: Typist
    sheets: dict


def in_turn(choices, random):
    """An endless shuffled stream, in which no choice comes again before all have come."""
    while True:
        yield from random.sample(list(choices), len(choices))


def lay_out(random, *, shape, language, units):
    typist = Typist(random, language, units)
    has_fixed_depths = shape in shapes.NEED_FIXED_DEPTHS or random.random() < 0.3
    profiles = random_survey(random, typist.properties, has_fixed_depths=has_fixed_depths)
    if shape is shapes.named_by_several_columns:
        profiles = shapes.with_compound_labels(profiles)
    laid_out = shape(profiles, typist)
    sheets = laid_out if isinstance(laid_out, dict) else {"soil": laid_out}
    sheets = {name: typist.with_margins(rows) for name, rows in sheets.items()}
    return Case(profiles, shape, file_format=None, language=language, typist=typist, sheets=sheets)


def draw_cases(count):
    """Each case is written in the least used of the formats that can hold it."""
    random = Random(SEED)
    shape_stream = in_turn(shapes.SHAPES, random)
    language_stream = in_turn(LANGUAGES, random)
    unit_streams = {name: in_turn(units, random) for name, units in UNITS.items()}
    uses = dict.fromkeys(FORMATS, 0)
    for _ in range(count):
        units = {name: next(stream) for name, stream in unit_streams.items()}
        if random.random() < 0.3:
            del units["depth"]
        case = lay_out(random, shape=next(shape_stream), language=next(language_stream), units=units)
        fitting = [name for name in FORMATS if all(can_hold(name, rows) for rows in case.sheets.values())]
        file_format = min(random.sample(fitting, len(fitting)), key=uses.get)
        uses[file_format] += 1
        yield case._replace(file_format=file_format)
    # Few tables have headers that are short enough for dBASE.
    for file_format in ("dbase.dbf", "points.shp"):
        while not can_hold(file_format, next(iter(case.sheets.values()))):
            case = lay_out(random, shape=shapes.one_result_in_each_row, language=next(language_stream), units=units)
        yield case._replace(file_format=file_format)


CASES = list(draw_cases(CASE_COUNT))


def case_name(case):
    return f"{case.shape.__name__}, {case.file_format}, {case.language}, {case.typist.units.get('depth')}"


def test_the_cases_cover_every_shape_format_language_and_unit():
    chapter = (ROOT / "docs/inputs.md").read_text("utf-8").partition("\n## Shapes of tables")[2].partition("\n## ")[0]
    sections = re.findall(r"^### (.*)", chapter, re.MULTILINE)
    assert set(sections) - {"Stating the shape"} == set(shapes.SHAPES_BY_SECTION)
    assert {case.shape for case in CASES} == set(shapes.SHAPES)
    assert {case.file_format for case in CASES} == set(FORMATS)
    assert {case.language for case in CASES} == set(LANGUAGES)
    typed_units = {
        (VOCABULARY.field(name).quantity, unit)
        for case in CASES
        for name, unit in case.typist.units.items()
        if name in ("depth", *case.typist.properties)
    }
    assert typed_units == {(quantity, unit) for quantity, units in VOCABULARY.units.items() for unit in units}


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_a_survey_is_read_back(case):
    read = Read(write_files(case.file_format, case.sheets, case.typist))
    problems = [finding for finding in read.findings if finding.severity != "note"]
    assert [str(finding) for finding in problems if not is_about_ambiguity(case, finding)] == []
    assert sorted(entry.first.label for entry in read.archive.entries) == sorted(
        profile[0].label for profile in case.profiles
    )
    rows_by_label = {entry.first.label: entry.rows for entry in read.archive.entries}
    for profile in case.profiles:
        rows = rows_by_label[profile[0].label]
        intervals = sorted({row.interval for row in rows})
        assert intervals == [
            pytest.approx((horizon.top, horizon.bottom), abs=DEPTH_PRECISION_CM) for horizon in profile
        ]
        for horizon, interval in zip(profile, intervals):
            check_horizon(case, horizon, [row for row in rows if row.interval == interval])


def is_about_ambiguity(case, finding):
    """In "Clay fraction", the last word may be a part of the name or the unit."""
    is_clay_fraction = finding.fields == ("clay_pct",) and case.typist.units["clay_pct"] == "fraction"
    return is_clay_fraction and finding.code == "unit_assumed"


def check_horizon(case, horizon, rows):
    """A horizon has two rows where two tables give its properties."""
    given = [(name, row) for row in rows for name in PROPERTIES if row.value(name) is not None]
    assert sorted(name for name, _ in given) == sorted(horizon.values)
    assert {name: row.value(name) for name, row in given} == pytest.approx(horizon.values)
    for name, row in given:
        cell = cell_at(case, row.place(name))
        assert isinstance(cell, Result)
        assert (cell.label, cell.top, cell.name) == (horizon.label, horizon.top, name)
    for row in rows:
        check_key_cells(case, horizon, row)


def check_key_cells(case, horizon, row):
    """The label and the depth are at their addresses too, unless a sheet's name gives them."""
    typist = case.typist
    if case.shape is not shapes.sheet_for_each_depth:
        cell = cell_at(case, row.place("bottom_cm"))
        bottom = typist.limit(horizon.bottom)
        assert cell == bottom or typist.number_text(bottom) in cell
    if case.shape is not shapes.sheet_for_each_profile and horizon.top == 0:
        assert horizon.label.split()[-1] in cell_at(case, row.place("label"))


def cell_at(case, place):
    name = place.sheet if case.file_format in WORKBOOK_WRITERS else PurePosixPath(place.file).stem
    return case.sheets[name][place.sheet_row - 1][place.column]
