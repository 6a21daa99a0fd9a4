"""Habits of real tables, which once gave wrong rows, labels or depths, or a flood of findings."""

import pytest
from support import Read


def lines(*rows):
    return "\n".join(rows)


def test_a_name_that_ends_in_a_depth_is_no_power_of_ten():
    read = Read("Profile|Depth|Code|Darcy\nP1|10-20|18.001.10-20|1,05.10-4")
    assert (read.column("Code"), read.column("darcy_cm_s")) == (["18.001.10-20"], [1.05e-4])


@pytest.mark.parametrize("typed", ["18052023", "1052023", "20230518"])
def test_a_date_without_marks_gives_its_year(typed):
    assert Read(f"Profile|Depth|Year|Clay %\nP1|0-20|{typed}|20").column("year") == [2023]


def test_statistics_under_a_table_are_no_samples():
    read = Read(lines("Sample|pH H2O|Clay %", "a|6|20", "b|7|30", "Average|6.5|25", "Standard deviation|0.7|7"))
    assert read.column("label") == ["a", "b"]


def test_a_block_of_means_ends_with_the_next_depth():
    header = "Pit|Depth|pH H2O|Clay %|Sand %"
    read = Read(lines(header, "1|0-20|6|20|50", "||Means:|Means:|Means:", "|Topsoil|6|20|50", "2|0-20|7|30|40"))
    assert (read.column("label"), read.problems) == (["1", "2"], [])


def test_rows_of_nothing_but_zeros_are_no_samples():
    assert Read([["Sample", "pH H2O", "Clay %", "Sand %"], ["a", 6, 20, 50], [0, 0, 0, 0]]).column("label") == ["a"]


def test_a_repeated_title_without_a_number_stays_with_its_horizon():
    read = Read("Profile|1.Top|1.Bottom|1.Clay|1.H +|Cl|2.Top|2.Bottom|2.Clay|2.H +|Cl\nP1|0|20|25|1|3|20|50|30|2|4")
    assert (read.column("Cl"), read.column("H +"), read.problems) == ([3, 4], [1, 2], [])


def test_the_first_words_of_headers_may_name_sites():
    header = "Profile|Depth|Forest pH|Forest clay %|Pasture pH (H2O)|Pasture clay %"
    read = Read(lines(header, "A|0-5|5|20|6|30", "A|5-20|5.1|21|6.1|31"))
    assert read.column("label") == ["Forest A", "Forest A", "Pasture A", "Pasture A"]
    assert read.column("clay_pct") == [20, 21, 30, 31]
    assert read.rows[2].place("clay_pct").cell == "F2"
    assert "shape_doubtful" in read.codes


@pytest.mark.parametrize(("one", "other"), [("Min", "Max"), ("Leaf", "Root")])
def test_statistics_and_materials_name_no_sites(one, other):
    header = f"Profile|Depth|{one} N %|{one} clay %|{other} N %|{other} clay %"
    assert len(Read(lines(header, "A|0-5|0.1|20|0.2|30")).rows) == 1


def test_ranges_are_found_among_the_names_of_horizons():
    layers = [f"{pit}|{layer}|3" for pit in "123" for layer in ("O", "0-5cm", "5-25cm", "25-C", "C")]
    read = Read(lines("Pit|Increment|TC %", *layers))
    assert read.column("interval")[:5] == [None, (0, 5), (5, 25), None, None]
    assert [code for code, _ in read.problems] == ["depth_missing"]
    assert read.column("label")[:6] == ["1"] * 5 + ["2"]


def test_a_habit_of_no_last_bottom_is_an_open_end():
    profiles = [f"P{number}|0|20|30\nP{number}|20||35" for number in range(6)]
    read = Read(lines("Profile|Top|Bottom|Clay %", *profiles))
    assert (read.column("interval")[1], read.problems) == ((20, None), [])
    assert Read(lines("Profile|Top|Bottom|Clay %", profiles[0])).problems == [("depth_missing", "C3")]


def test_a_top_may_hold_both_limits():
    read = Read("Profile|Top|Bottom|Clay %\nP1|0|18|30\nP1|18-30||31\nP1|30 a +||32")
    assert (read.column("interval"), read.problems) == ([(0, 18), (18, 30), (30, None)], [])


def test_a_plot_that_is_cored_again_in_a_later_year_is_another_profile():
    cores = [(2018, site, plot) for site in range(1, 8) for plot in (1, 2)] + [(2019, 1, 1)]
    rows = [f"{year}|{site}|{plot}|{depth}|20" for year, site, plot in cores for depth in ("0-10", "10-20")]
    read = Read(lines("Year|Site|Plot|Depth|Clay %", *rows))
    assert (read.column("label")[0], read.column("label")[-1], read.problems) == ("2018 1 1", "2019 1 1", [])


def test_a_name_is_preferred_to_its_number():
    cores = [f"{code}|{name}|{plot}" for code, name in enumerate(("dry", "wet")) for plot in (1, 2)]
    rows = [f"{core}|{depth}|20" for core in cores for depth in ("0-10", "10-20")]
    assert Read(lines("treatment no|treatment|plot|depth|clay %", *rows)).column("label")[0] == "dry 1"


def test_samples_may_have_one_name_in_two_sections():
    rows = [f"{plot}|{section}|{part}|20" for plot in "123" for section in ("edge", "inner") for part in "AB"]
    read = Read(lines("Plot|Section|Part|Clay %", *rows))
    assert read.column("label")[:2] == ["1 A", "1 B"]
    assert len(read.archive.entries) == len(rows)


def test_a_serial_number_may_have_a_letter():
    rows = [f"P{number}|0-20|{number}{'A' if number == 9 else ''}|20" for number in range(30)]
    assert Read(lines("Profile|Depth|Bag|Clay %", *rows)).problems == []


def test_coarse_and_fine_sand_need_not_be_all_the_sand():
    read = Read("Profile|Depth|Coarse sand|Fine sand|Sand|Silt|Clay\nP1|0-20|20|10|60|30|10")
    assert read.problems == []


def test_particle_sizes_with_a_garbled_unit_are_no_depths():
    header = "Profile|Qa|Qb|pH H2O|sand % (50 - 100 ćm)|sand % (100 - 250 ćm)"
    read = Read(lines(header, "a|0|12|6|20|30", "a|12|30|7|25|35", "a|30|55|7|25|35"))
    assert read.column("interval") == [(0, 12), (12, 30), (30, 55)]


def test_a_block_tells_apart_the_rows_of_one_depth():
    cores = [f"{cycle}|{crop}" for cycle in "12" for crop in ("oat", "rye")]
    rows = [f"{core}|{depth}|{block}|20" for core in cores for depth in ("0-20", "20-30") for block in ("b1", "b2")]
    read = Read(lines("ciclo|cultura|profundidade|bloco|Clay %", *rows))
    assert (read.column("label")[:3], read.problems) == (["1 oat b1", "1 oat b2", "1 oat b1"], [])


def test_the_year_is_a_part_of_the_name_if_nothing_else_will_do():
    cores = [f"{dose}|{block}|{year}" for year in (2018, 2019) for dose in (0, 50) for block in "12"]
    rows = [f"{core}|{depth}|20" for core in cores for depth in ("0-20", "20-30")]
    assert Read(lines("Dose|Bloco|Ano|Prof|Clay %", *rows)).column("label")[0] == "0 1 2018"


def test_thicknesses_in_the_first_column_are_those_of_one_profile():
    assert Read("Thickness|Clay %|pH H2O\n30|20|6\n10|25|7").column("interval") == [(0, 30), (30, 40)]


def test_a_caption_may_say_that_cations_are_exchangeable():
    table = lines("Profile|Depth|Calcium (ppm)|P (ppm)", "P1|0-20|400.8|12")
    read = Read(lines("Table 2. Exchangeable nutrients", table))
    assert read.column("exch_ca_cmol_kg") == [pytest.approx(2, abs=0.01)]
    assert read.column("extr_p_mg_kg") == [12]
    assert "exch_ca_cmol_kg" in read.finding("property_guessed").fields
    assert Read(lines("Table 2. Nutrients", table)).column("extr_ca_mg_kg") == [400.8]


@pytest.mark.parametrize("header", ["Profile|Depth|Clay|Change\n||%|in SAR", "Profile|Depth|Clay %|in SAR"])
def test_the_end_of_a_phrase_is_no_header(header):
    read = Read(lines(header, "P1|0-20|20|5.1"))
    assert (read.column("clay_pct"), read.column("sar")) == ([20], [None])


@pytest.mark.parametrize("typed", [("0.20cm", "20.40cm"), ("X0.20", "X20.40"), ("X0.20.cm", "X20.40.cm")])
def test_ranges_whose_dash_became_a_point(typed):
    read = Read(lines("Profile|Depth|Clay %", *(f"P1|{depth}|20" for depth in typed)))
    assert read.column("interval") == [(0, 20), (20, 40)]
    assert read.problems == [("depth_guessed", "B1")]


@pytest.mark.parametrize(("upper", "lower"), [(0.2, 2.5), (0.25, 1.75)])
def test_decimal_depths_are_no_ranges(upper, lower):
    read = Read(lines("Profile|Depth|Clay %", f"P1|{upper}cm|20", f"P1|{lower}cm|25"))
    assert read.column("interval") == [(0, upper), (upper, lower)]


def test_a_result_follows_the_name_of_its_property():
    results = [f"{plot}|4|0-20|{result}" for plot in "12" for result in (f"Clay|2{plot}|%", "Humus|30|g/kg")]
    read = Read(lines("Plot|Species|Depth|what|found|unit", *results))
    assert (read.column("clay_pct"), read.column("humus_pct")) == ([21, 22], [3, 3])


def test_a_core_that_is_listed_from_its_base_is_one_profile():
    slices = [f"GC1|{middle}|S{number}|20" for number, middle in enumerate([11, 9, 7, 5, 3, 1])]
    read = Read(lines("location_id|depth|sample_id|LOI %", *slices))
    assert set(read.column("label")) == {"GC1"}
    assert read.column("interval")[:2] == [(10, 12), (8, 10)]


def test_samples_from_several_places_are_no_core():
    samples = [f"GC1|{depth}|S{depth}|Farm {depth}|20" for depth in (11, 9, 7, 5, 3, 1)]
    assert len(set(Read(lines("survey_id|depth|sample_id|Location|LOI %", *samples)).column("label"))) == 6


def test_a_depth_with_decimals_is_one_part_of_a_samples_name():
    read = Read(lines("sample_id|top|bottom|LOI %", "A-GC2-0|0|0.5|9", "A-GC2-0.5|0.5|1|8", "A-GC2-1|1|10|7"))
    assert set(read.column("label")) == {"A-GC2"}


def test_a_dose_with_decimals_is_a_part_of_the_label():
    plots = [(dose, block) for dose in ("2.5", "7.5") for block in "12"]
    layers = [f"{dose}|{block}|{depth}|20" for dose, block in plots for depth in ("0-10", "10-20")]
    read = Read(lines("Dose|Block|Depth|Clay %", *layers))
    assert read.column("label")[::2] == ["2.5 1", "2.5 2", "7.5 1", "7.5 2"]


def test_a_distance_within_a_pit_is_no_part_of_the_label():
    places = [(pit, depth, distance) for pit in "AB" for depth in ("0-10", "10-20") for distance in ("0-1", "1-3")]
    read = Read(lines("Stand|Depth|From root mm|Clay %", *("|".join([*place, "20"]) for place in places)))
    assert set(read.column("label")) == {"A", "B"}


def test_short_names_of_densities_need_values_that_fit():
    read = Read("Profile|Depth|dry_density_cm3|Dp\nP1|0-20|1.2|2.65")
    assert (read.column("bulk_density_g_cm3"), read.column("particle_density_g_cm3")) == ([1.2], [2.65])
    assert Read("Profile|Depth|Clay %|DP\nP1|0-20|20|1.4").column("particle_density_g_cm3") == [None]


def test_a_plot_that_is_cored_again_takes_the_year_into_its_label():
    layers = [f"{plot}|{layer}|20" for plot in "12" for layer in ("1994|0-20", "2017|0-20", "2017|20-40")]
    read = Read(lines("Plot|Year|Depth|Clay %", *layers))
    assert read.column("label")[:3] == ["1 1994", "1 2017", "1 2017"]
