"""One small survey is typed in many shapes, and each gives the same horizons."""

import random

import pytest
from support import Read, grid, harmonised, xlsx

from soilbook.config.project import SHAPES as STATED_SHAPES

SURVEY = [("P1", (0, 20), 6.5, 21), ("P1", (20, 40), 6.9, 25), ("P2", (0, 20), 5.5, 34), ("P2", (20, 40), 5.9, 38)]
WIDE = "P1|6.5|21|6.9|25\nP2|5.5|34|5.9|38"
BY_PROPERTY = "P1|6.5|6.9|21|25\nP2|5.5|5.9|34|38"
GROUPS = "P1|0-20|6.5|21|20-40|6.9|25\nP2|0-20|5.5|34|20-40|5.9|38"
LIMITS = "P1|0|20|6.5|21|20|40|6.9|25\nP2|0|20|5.5|34|20|40|5.9|38"
FIRST = "pH|6.5|6.9\nClay|21|25"
SECOND = "pH|5.5|5.9\nClay|34|38"
ABREAST = "0-20|6.5|21|0-20|5.5|34\n20-40|6.9|25|20-40|5.9|38"


def results(pattern):
    """The survey with one result in each row."""
    return "\n".join(
        pattern.format(label=label, top=top, bottom=bottom, name=name, value=value, unit=unit)
        for label, (top, bottom), ph, clay in SURVEY
        for name, value, unit in (("pH", ph, ""), ("Clay", clay, "%"))
    )


def rows(pattern):
    """The survey with `low` and `high` as replicates around each value."""
    return "\n".join(
        pattern.format(
            key=f"{label}|{top}-{bottom}",
            ph=ph,
            clay=clay,
            ph_low=round(ph - 0.1, 1),
            ph_high=round(ph + 0.1, 1),
            clay_low=clay - 1,
            clay_high=clay + 1,
        )
        for label, (top, bottom), ph, clay in SURVEY
    )


SHAPES = {
    "depth last": f"Profile|pH 0-20 cm|pH 20-40 cm|Clay % 0-20 cm|Clay % 20-40 cm\n{BY_PROPERTY}",
    "depth first": f"Profile|0-20 pH|0-20 Clay|20-40 pH|20-40 Clay\n{WIDE}",
    "depth in brackets": f"Profile|pH (0–20 cm)|Clay (%, 0–20 cm)|pH (20–40 cm)|Clay (%, 20–40 cm)\n{WIDE}",
    "underscores": f"Profile|pH_H2O_0_20|clay_0_20|pH_H2O_20_40|clay_20_40\n{WIDE}",
    "depth over property": f"Title\nProfile|0-20 cm||20-40 cm|\n|pH|Clay|pH|Clay\n||%||%\n{WIDE}",
    "property over depth": f"Profile|pH||Clay (%)|\n|0-20|20-40|0-20|20-40\n{BY_PROPERTY}",
    "three lines": f"|Depth (cm)\n|0-20||20-40\nProfile|pH|Clay|pH|Clay\n{WIDE}",
    "suffix": f"Profile|Depth 1|pH H2O 1|Clay 1|Depth 2|pH H2O 2|Clay 2\n{GROUPS}",
    "prefix": f"Profile|H1_depth|H1_pH|H1_clay|H2_depth|H2_pH|H2_clay\n{GROUPS}",
    "roman": f"Profile|Depth I|pH I|Clay I|Depth II|pH II|Clay II\n{GROUPS}",
    "letters": f"Profile|Depth Ap|pH Ap|Clay Ap|Depth Bt|pH Bt|Clay Bt\n{GROUPS}",
    "number above": f"|Horizon 1|||Horizon 2\nProfile|Depth|pH|Clay|Depth|pH|Clay\n{GROUPS}",
    "bare number above": f"|1|||2\nProfile|Depth|pH|Clay|Depth|pH|Clay\n{GROUPS}",
    "no numbers": f"Profile|Depth|pH|Clay|Depth|pH|Clay\n{GROUPS}",
    "a program's suffix": f"Profile|Depth|pH|Clay|Depth.1|pH.1|Clay.1\n{GROUPS}",
    "limits": f"Profile|top1|bottom1|pH1|clay1|top2|bottom2|pH2|clay2\n{LIMITS}",
    "unknown limits": f"Profile|Qa1|Qb1|pH1|clay1|Qa2|Qb2|pH2|clay2\n{LIMITS}",
    "turned": "Profile|P1||P2\nDepth|0-20|20-40|0-20|20-40\npH|6.5|6.9|5.5|5.9\nClay|21|25|34|38",
    "turned limits": "Profile|P1|P1|P2|P2\nTop|0|20|0|20\nBottom|20|40|20|40\npH|6.5|6.9|5.5|5.9\nClay|21|25|34|38",
    "turned under headings": f"Profile P1\nDepth|0-20|20-40\n{FIRST}\nProfile P2\nDepth|0-20|20-40\n{SECOND}",
    "turned with a corner": f"Table 1. Profile no. P1\n|0-20|20-40\n{FIRST}\n\nProfile:|P2\n|0-20|20-40\n{SECOND}",
    "turned with units": "Profile P1\nProperty|Unit|0-20|20-40\npH|-|6.5|6.9\nPhysical\nClay|g/kg|210|250\n\n"
    "Profile P2\nProperty|Unit|0-20|20-40\npH|-|5.5|5.9\nClay|%|34|38",
    "turned side by side": "Profile P1||||Profile P2\nDepth|0-20|20-40||Depth|0-20|20-40\n"
    "pH|6.5|6.9||pH|5.5|5.9\nClay|21|25||Clay|34|38",
    "turned with no gap": "Profile P1|||Profile P2\nDepth|0-20|20-40|Depth|0-20|20-40\n"
    "pH|6.5|6.9|pH|5.5|5.9\nClay|21|25|Clay|34|38",
    "under headings": "Profile P1\nDepth|pH|Clay\n0-20|6.5|21\n20-40|6.9|25\n\n"
    "Profile P2: meadow\nDepth|pH|Clay\n0-20|5.5|34\n20-40|5.9|38",
    "headings in the table": "Depth|pH|Clay\nProfile P1\n0-20|6.5|21\n20-40|6.9|25\n"
    "Profile P2\n0-20|5.5|34\n20-40|5.9|38",
    "gap": "Profile|Depth|pH|Clay||Profile|Depth|pH|Clay\nP1|0-20|6.5|21||P2|0-20|5.5|34\n|20-40|6.9|25|||20-40|5.9|38",
    "no gap": "Profile|Depth|pH|Clay|Profile|Depth|pH|Clay\nP1|0-20|6.5|21|P2|0-20|5.5|34\n|20-40|6.9|25||20-40|5.9|38",
    "titles": f"Profile P1|||Profile P2\nDepth|pH|Clay|Depth|pH|Clay\n{ABREAST}",
    "centred titles": f"|P1|||P2\nDepth|pH|Clay|Depth|pH|Clay\n{ABREAST}",
    "one lower": "Profile|Depth|pH|Clay\nP1|0-20|6.5|21||Profile|Depth|Clay|pH\nP1|20-40|6.9|25||P2|0-20|34|5.5\n"
    "|||||P2|20-40|38|5.9",
    "shared depths": "|Profile P1||Profile P2\nDepth|pH|Clay|pH|Clay\n0-20|6.5|21|5.5|34\n20-40|6.9|25|5.9|38",
    "results": "Profile|Depth|Analyte|Result|Unit\n" + results("{label}|{top}-{bottom}|{name}|{value}|{unit}"),
    "results, other words": "Mikä|Profile|Top|Bottom|Paljonko\n" + results("{name}|{label}|{top}|{bottom}|{value}"),
    "replicates and mean": "Profile|Depth|pH(1)|pH(2)|pH(ave)|Clay1|Clay2|Clay_mean\n"
    + rows("{key}|{ph_low}|{ph_high}|{ph}|{clay_low}|{clay_high}|{clay}"),
    "replicates": "Profile|Depth|pH rep 1|pH rep 2|Clay (Replicate 1)|Clay (Replicate 2)\n"
    + rows("{key}|{ph_low}|{ph_high}|{clay_low}|{clay_high}"),
    "replicates under a name": "Profile|Depth|pH|||Clay\n||1|2|Mean|1|2|Mean\n"
    + rows("{key}|{ph_low}|{ph_high}|{ph}|{clay_low}|{clay_high}|{clay}"),
    "replicate rows": "Profile|Depth|Rep|pH|Clay\n" + rows("{key}|1|{ph_low}|{clay_low}\n||2|{ph_high}|{clay_high}"),
    "rows and mean": "Profile|Depth|pH|Clay\n"
    + rows("{key}|{ph_low}|{clay_low}\n{key}|{ph_high}|{clay_high}\nMean||{ph}|{clay}\nSD||0.1|1"),
    "a table for each depth": "Depth 0-20 cm\nProfile|pH|Clay\nP1|6.5|21\nP2|5.5|34\n\n"
    "Depth 20-40 cm\nProfile|pH|Clay\nP1|6.9|25\nP2|5.9|38",
}


def horizons(read, first="ph_h2o", second="clay_pct"):
    return sorted(zip(*(read.column(name) for name in ("label", "interval", first, second))))


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_horizons_from_their_true_cells(shape):
    read = Read(SHAPES[shape])
    assert horizons(read) == SURVEY
    assert read.problems == []
    assert [finding.code for finding in read.findings].count("table_reshaped") == len(read.archive.tables)
    typed = grid(SHAPES[shape])
    for row in read.rows:
        for name in ("ph_h2o", "clay_pct", "top_cm"):
            place = row.place(name)
            assert typed[place.sheet_row - 1][place.column].replace("–", "-") == row.cells[name].raw.split("; ")[0]


@pytest.mark.parametrize(
    "shape", ["depth first", "depth over property", "suffix", "unknown limits", "turned", "turned under headings",
              "no gap", "titles", "results", "replicates", "replicate rows"],
)  # fmt: skip
def test_shapes_are_told_without_knowing_the_properties(shape):
    sheet = SHAPES[shape].replace("pH H2O", "pH").replace("pH", "Qx").replace("Clay", "Qy").replace("clay", "Qy")
    read = Read(sheet)
    assert (
        horizons(read, *sorted(name for name in read.rows[0].table.measured if "1" not in name and "2" not in name))
        == SURVEY
    )


@pytest.mark.parametrize(
    "sheet",
    [
        "Sample|Clay 0-2 µm|Silt 2-20 µm|Silt 20-50 µm\nA1|20|30|10\nA2|25|20|15",
        "Sample|pH 1:2.5|pH 1:5|Rain 1961-1990\nA1|6|6.2|800\nA2|7|7.1|900",
        "Profile|Depth|pH|P Bray 1|P Bray 2\n1|0-20|6|10|31\n2|0-20|7|12|40",
        "Profile|Depth|pH||Profile|Depth|Clay\n1|0-20|6||1|0-20|30\n2|0-25|7||2|0-25|20",
        "Profile|x|y||Depth|pH\n1|19.1|42.5||0-20|6\n2|19.2|42.6||0-25|7",
        "Sample|Depth|Texture|Yield\nA1|0-20|Clay|3\nA2|0-20|Sand|4\nA3|0-20|Silt|5",
        "Plot|Rep|Depth|pH\n1|1|0-20|6\n2|2|0-20|7\n3|1|0-20|6.5",
        "Sample|pH|Clay\nC|6|20\nN|7|30\nP|6.5|25",
        "Property|Min|Mean|Max\npH|5|6|7\nClay|10|20|30",
    ],
)
def test_what_only_resembles_a_shape_is_left_alone(sheet):
    assert not Read(sheet).codes & {"table_reshaped", "shape_doubtful"}


def test_plain_switches_reshaping_off():
    read = Read(SHAPES["gap"], shape="plain")
    assert (read.column("label"), read.codes & {"table_reshaped", "layout_refused"}) == (["P1", "P1"], set())


def test_a_doubtful_shape_is_a_warning_until_it_is_stated():
    sheet = "Sample|Clay 1|Clay 2|Clay 3\nA1|20|22|21\nA2|31|30|32"
    assert (Read(sheet).column("clay_pct"), Read(sheet).problems) == ([21, 31], [("shape_doubtful", None)])
    assert Read(sheet, shape="replicates").problems == []


def test_a_stated_shape_is_read_where_it_cannot_be_told():
    sheet = "Mitä|North|South\nQx|1|2\nQy|3|4"
    read = Read(sheet, shape="down-the-side", columns={"Mitä": "label"})
    assert list(zip(read.column("label"), read.column("Qy"))) == [("North", 3), ("South", 4)]


def test_a_stated_shape_that_is_absent_is_reported():
    assert Read("Profile|Depth|pH\n1|0-20|6", shape="side-by-side").problems == [("shape_doubtful", None)]


def test_a_side_table_of_means_gives_no_horizons():
    read = Read(
        "Profile|Depth|pH|Clay||Profile|pH|Clay\nP1|0-20|6.5|21||P1|6.7|23\nP1|20-40|6.9|25||P2|5.7|36\n"
        "P2|0-20|5.5|34\nP2|20-40|5.9|38"
    )
    assert (horizons(read), read.problems) == (SURVEY, [("cells_not_read", "F1")])


def test_tables_side_by_side_keep_their_pages():
    read = Read("Profile|Depth|pH|Profile|Depth|pH\nPage 4\n1|0-20|6|2|0-25|7\nPage 5\n3|0-20|6|4|0-30|5")
    assert list(zip(read.column("label"), read.column("page"))) == [("1", 4), ("2", 4), ("3", 5), ("4", 5)]


def test_a_row_of_means_under_a_wide_table_is_no_profile():
    read = Read(SHAPES["depth first"] + "\nMean|6|27|6.4|31")
    assert (horizons(read), read.finding("row_skipped").place.sheet_row) == (SURVEY, 4)


def test_a_measurement_with_no_depth_is_not_repeated_for_each_horizon():
    read = Read("Profile|Humus|pH 0-20|pH 20-40\n1|3.5|6|7")
    assert (read.column("humus_pct"), read.problems) == ([3.5, None], [("shape_doubtful", "B1")])


def test_depths_in_headers_keep_their_unit():
    read = Read('Profile|pH 0-6 in|pH 6-12"\n1|6|7')
    assert read.column("interval") == [(0, 15.24), (15.24, 30.48)]


def test_a_table_of_one_property_takes_it_from_the_caption():
    read = Read("Clay (%)\nProfile|0-20|20-40\nP1|21|25\nP2|34|38")
    assert read.column("clay_pct") == [21, 25, 34, 38]


def test_horizon_letters_become_names():
    assert Read(SHAPES["letters"]).column("horizon") == ["Ap", "Bt", "Ap", "Bt"]


def test_results_keep_their_sign_method_and_unit():
    read = Read(
        "Profile|Depth|Analyte|Flag|Result|Unit|Method|Run\n1|0-20|pH||6.5||KCl|a\n1|0-20|Humus|<|0.5|%|Q7|b\n"
        "2|0-20|pH||5.5||KCl|a\n2|0-20|Humus||34|g/kg|Q7|c\n2|0-20|pH||5.7||KCl|a"
    )
    assert (read.column("ph_kcl"), read.column("humus_pct")) == ([6.5, 5.5], [0.5, 3.4])
    assert (read.rows[0].cells["humus_pct"].qualifier, read.rows[1].cells["humus_pct"].raw) == ("<", "34")
    assert read.rows[0].table.columns["humus_pct"].method == "Q7"
    assert (read.problems, read.finding("row_skipped").place.cell) == ([("result_repeated", "E6")], "H1")


def test_replicates_down_the_side_are_averaged_and_recorded():
    read = Read("Parameter|Straw|Bare\npH|5.1|4.9\npH|5.3|5.1\nClay (%)|20|30\nClay (%)|22|34")
    assert (read.column("label"), read.column("clay_pct")) == (["Straw", "Bare"], [21, 32])
    assert read.rows[0].cells["ph_h2o"] == ("5.1; 5.3", 5.2, None, "mean of replicates")


@pytest.mark.parametrize(
    ("cells", "value", "problems"),
    [
        ("6.1|61|6.3", None, [("impossible_value", "D2")]),
        ("6.1|6,,2|6.3", None, [("unreadable_cell", "D2")]),
        ("6.1|-9999|6.3", 6.2, []),
        ("6.1|<3|6.3", 6.2, [("replicates_differ", "D2")]),
    ],
)
def test_a_bad_replicate_is_not_averaged_away(cells, value, problems):
    read = Read(f"Profile|Depth|pH H2O rep 1|pH H2O rep 2|pH H2O rep 3\n1|0-20|{cells}\n2|0-20|7|7|7\n3|0-20|6|6|6")
    assert read.column("ph_h2o")[0] == value
    assert [
        problem for problem in read.problems if problem[0] not in ("text_among_numbers", "missing_code")
    ] == problems


def test_a_typed_mean_is_used_even_if_it_is_wrong():
    read = Read("Profile|Depth|Clay 1|Clay 2|Clay mean\n1|0-20|20|22|21\n2|0-20|30|32|13")
    assert (read.column("clay_pct"), read.problems) == ([21, 13], [("replicates_differ", "E3")])


@pytest.mark.parametrize("names", [("0-20 cm", "20-40 cm"), ("0-20", "20-40"), ("Soil_0_20cm", "Soil_20_40cm")])
def test_a_sheet_for_each_depth(tmp_path, names):
    sheets = dict(zip(names, ("Profile|pH|Clay\nP1|6.5|21\nP2|5.5|34", "Profile|pH|Clay\nP1|6.9|25\nP2|5.9|38")))
    book = xlsx("Read me", **sheets)
    assert (horizons(Read(book)), Read(book).problems) == (SURVEY, [])
    db = harmonised(tmp_path, {"a/book.xlsx": book})
    assert db("SELECT count(DISTINCT profile_id), count(*) FROM horizons") == [(2, 4)]


def test_a_sheet_named_for_its_profiles_gives_no_depth():
    read = Read(xlsx("Read me", **{"1-20": "Profile|pH|Clay\n1|6.5|21", "21-40": "Profile|pH|Clay\n21|6.9|25"}))
    assert read.column("interval") == [(0, None), (0, None)]


@pytest.mark.parametrize("table", ["Depth|pH|Clay\n0-20|6.5|21\n20-40|6.9|25", f"Depth|0-20|20-40\n{FIRST}"])
@pytest.mark.parametrize("position", ["Latitude: 42.{0}\nLongitude: 19.{0}", "Latitude|42.{0}\nLongitude|19.{0}"])
def test_a_position_under_a_heading_stays_with_its_profile(table, position):
    read = Read("\n\n".join(f"Profile {number}\n{position.format(number)}\n{table}" for number in (1, 2)))
    first_rows = [entry.first for entry in read.archive.entries]
    assert [(row.label, row.value("y"), row.value("x")) for row in first_rows] == [("1", 42.1, 19.1), ("2", 42.2, 19.2)]
    assert read.column("clay_pct") == [21, 25, 21, 25]


def test_units_under_comments_join_the_header_of_a_reshaped_table():
    read = Read(
        "Profile|Depth (cm) 1|pH 1|Clay 1|Depth (cm) 2|pH 2|Clay 2\nCOMMENT|Dried\nUNITS|cm|s.u.|g/kg|cm|s.u.|g/kg\n"
        "P1|0-20|6.5|210|20-40|6.9|250\nP2|0-20|5.5|340|20-40|5.9|380"
    )
    assert (horizons(read), read.problems) == (SURVEY, [])


def test_two_tables_under_one_heading_are_one_profile(tmp_path):
    sheet = (
        "Profile P1\nDepth|Clay\n0-20|21\n20-40|25\nChemistry\nDepth|pH H2O\n0-20|6.5\n20-40|6.9\n"
        "Profile P2\nDepth|Clay\n0-20|34\nChemistry\nDepth|pH H2O\n0-20|5.5"
    )
    db = harmonised(tmp_path, {"a/book.xlsx": sheet})
    found = db("SELECT label, top_cm, ph_h2o, clay_pct FROM horizons JOIN profiles USING (profile_id) ORDER BY 1, 2")
    assert found == [("P1", 0, 6.5, 21), ("P1", 20, 6.9, 25), ("P2", 0, 5.5, 34)]


def damaged(text, generator):
    """The table as a text file, with a few cells emptied, replaced or moved."""
    lines = [line.split("|") for line in text.splitlines()]
    for _ in range(generator.randint(1, 4)):
        cells = generator.choice(lines)
        position = generator.randrange(len(cells))
        other = generator.choice(["", "", "Mean", "0-20", "Profile 3", "Page 2", "7", "n/a", "pH", "Note:", "%"])
        cells[position : position + generator.randint(0, 2)] = [other]
    return "\n".join(";".join(cells) for cells in lines).encode()


def test_every_value_of_a_damaged_table_still_comes_from_its_cell():
    generator = random.Random(14)
    checked = 0
    for text in list(SHAPES.values()) * 4:
        content = damaged(text, generator)
        typed = [line.split(";") for line in content.decode().splitlines()]
        read = Read({"a.csv": content}, shape=generator.choice([*STATED_SHAPES, *[None] * 12]))
        for row in read.rows:
            for name in {"ph_h2o", "clay_pct"} & row.cells.keys():
                place = row.place(name)
                assert typed[place.sheet_row - 1][place.column] == row.cells[name].raw.split("; ")[0], content
                checked += 1
    assert checked > 500
