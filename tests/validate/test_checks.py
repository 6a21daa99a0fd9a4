"""Each check finds its fault in a small table, and leaves a sound table alone."""

import re

import pytest
from support import ROOT, Read

from soilbook.validate.checks import ARCHIVE_CHECKS, ENTRY_CHECKS, TABLE_CHECKS

CHEMISTRY = "Profil|Dubina|pH H2O|pH KCl|CaCO3|Humus\n"
TEXTURE = "Profil|Dubina|Skelet|Krupni pijesak|Sitni pijesak|Prah|Glina\n"


@pytest.mark.parametrize(
    ("sheet", "problems"),
    [
        (CHEMISTRY + "1|0-20|7|6|3|2\n|35-60|5|5.3|0|1\n|60+|8|7|9|0.2", []),
        (CHEMISTRY + "1|0-20|68|6|0|2", [("impossible_value", "C2")]),
        (CHEMISTRY + "1|0-20|7|6|0|75", [("implausible_value", "F2")]),
        (CHEMISTRY + "1|0-20|5|6.1|0|2", [("ph_kcl_above_water", "C2")]),
        (CHEMISTRY + "1|0-20|4.5|4|12|2", [("carbonates_in_acid_soil", "E2")]),
        (CHEMISTRY + "1|0-20|7\n|45-27|7\n|45-120|7", [("depth_inverted", "B3")]),
        (CHEMISTRY + "1|0-20|7\n|15-40|7", [("depth_overlap", "B3")]),
        (CHEMISTRY + "1|0-20|7\n|20-20|7", [("depth_zero_thickness", "B3")]),
        (CHEMISTRY + "1|0-20|7\n|20-4000|7", [("depth_implausible", "B3")]),
        (CHEMISTRY + "1|0-20|7\n1|0-20|7", [("horizon_repeated", "B3")]),
        (CHEMISTRY + "1|0-20|7\n1|0-20|7.5", [("horizon_conflict", "C3")]),
        (
            CHEMISTRY + "1|0-20|0|6|-9999|2\n2|0-20|0|6|-9999|0",
            [("missing_code", "C2"), ("missing_code", "E2"), ("zero_values", "F1")],
        ),
        (TEXTURE + "1|0-20|50|10|40|30|20.9\n|20-40|20|10|30|20|20", []),
        (TEXTURE + "1|0-20|5|0|0|0|0\n|20-40|5|0|50|30|20", [("missing_code", "D2")]),
        (CHEMISTRY + "1|0-20|7.1\n1|0-20|7.1000000000000005", [("horizon_repeated", "B3")]),
        ("Profil|Dubina|pH H2O\n1|0-20|7\nProfil|Dubina|Glina\n1|0-20|30", []),
        (TEXTURE + "1|0-20|5|10|40|40|20", [("texture_sum", "D2")]),
        ("Profil|Top|Bottom|pH\n1|0|20|7\n1|20|+|7\n2|0||7", [("depth_missing", "C4")]),
    ],
)
def test_findings(sheet, problems):
    assert Read(sheet).problems == problems


def test_every_check_is_on_one_of_the_lists():
    listed = {check.__name__ for check in (*TABLE_CHECKS, *ENTRY_CHECKS, *ARCHIVE_CHECKS)}
    source = "".join(path.read_text("utf-8") for path in (ROOT / "validate").glob("*.py"))
    assert set(re.findall(r"^def (check_\w+)", source, re.MULTILINE)) == listed | {"check_archive"}


def test_an_error_withholds_only_its_own_cell_and_suggests_the_fix():
    read = Read({"C_1, str 079-081.xlsx": CHEMISTRY + "Str 80\n1|0-20|68|6|0|2"})
    assert read.column("ph_h2o") == [None]
    assert read.column("ph_kcl") == [6]
    assert (
        str(read.finding("impossible_value"))
        == "C_1, str 079-081.xlsx, cell C3 (page 80, row 1): pH in water 68 is impossible. Did you mean 6.8?"
    )


def test_a_lost_decimal_mark_explains_a_texture_sum():
    finding = Read(TEXTURE + "1|0-20|5|10|40|43.5|65").finding("texture_sum")
    assert (finding.place.cell, finding.suggestion) == ("G2", "6.5")


@pytest.mark.parametrize(
    ("numbers", "problems"),
    [
        ([1, 2, 3, "", 5, 6, 7, 8, 9, 10, 11, 1, 2], []),
        ([1, 2, 3, 4, 4, 5, 6, 7], [("lab_number_repeated", "A6")]),
        ([1, 2, 3, 4, 9, 10, 11, 12], [("lab_number_jump", "A6")]),
        ([1, 2, 3, 4, 55, 6, 7, 8, 9, 10], [("lab_number_jump", "A6")]),
        ([70, 12, 12, 45, 3], []),
    ],
)
def test_lab_numbers(numbers, problems):
    rows = "\n".join(f"{number}|p{index}|0-20|7" for index, number in enumerate(numbers))
    assert Read("Lab br|Profil|Dubina|pH\n" + rows).problems == problems


def test_a_pile_up_is_one_finding_and_keeps_its_values():
    values = [1] * 15 + [1.5 + n / 7 for n in range(60)]
    read = Read("Profil|Dubina|P2O5\n" + "\n".join(f"{n}|0-20|{value}" for n, value in enumerate(values)))
    assert read.problems == [("detection_limit", "C1")]
    assert read.column("p2o5_mg_100g").count(1) == 15


def test_a_fix_is_suggested_only_if_it_is_more_like_the_column():
    read = Read("Profil|Dubina|Bulk density\n1|0-20|1.3\n2|0-20|1.4\n3|0-20|2.67\n4|0-20|135")
    assert [finding.suggestion for finding in read.findings if finding.code == "impossible_value"] == [None, "1.35"]
