"""A texture sum gets a suggestion only where one slip in one cell explains it."""

import pytest
from support import Read

from soilbook.validate.relations import numbers_one_slip_from

HEADER = "Profil|Dubina|Krupni pijesak|Sitni pijesak|Prah|Glina\n1|0-20|"


@pytest.mark.parametrize(
    ("typed", "meant"), [(65, 6.5), (2.35, 23.5), (91.2, 19.2), (1.9, 9.1), (43.5, 13.5), (44.5, 4.5), (3.5, 23.5)]
)
def test_each_kind_of_slip(typed, meant):
    assert meant in numbers_one_slip_from(typed)


@pytest.mark.parametrize(("typed", "meant"), [(43.5, 43.5), (43.5, 12.5), (43.5, 4.5), (3.5, 123.5)])
def test_two_slips_are_too_many(typed, meant):
    assert meant not in numbers_one_slip_from(typed)


@pytest.mark.parametrize(
    ("fractions", "suggestion"),
    [
        ("10|40|43.5|65", ("F2", "6.5")),
        ("10.3|40|30.5|91.2", ("F2", "19.2")),
        ("10|20|25|95", ("F2", "45")),  # no other cell can lose 50
        ("10|40|2.35|26.5", ("E2", "23.5")),
        ("11.1|38.9|35|25", None),  # 11.1 may be 1.1, but any of the others may as well be 10 too high
        ("2.2|37.8|20|20", None),
        ("10|40|30|33.7", None),  # no slip explains 13.7
        ("|40|53.5|65", None),  # the missing fraction may hold anything
    ],
)
def test_a_suggestion_needs_a_single_explanation(fractions, suggestion):
    finding = Read(HEADER + fractions).finding("texture_sum")
    offered = (finding.place.cell, finding.suggestion) if finding.suggestion else None
    assert offered == suggestion
