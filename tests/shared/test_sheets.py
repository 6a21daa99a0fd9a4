"""Real spreadsheets, as their authors saved them."""

from collections import Counter

from support import DATA, cli, csv_rows, harmonised, needs_shared

pytestmark = needs_shared
SHEETS = DATA / "sheets"


def read(name, *options):
    result = cli("read", SHEETS / name, *options)
    assert result.returncode == 0, result.stderr
    return csv_rows(result.stdout), result.stderr


def depths(row):
    return row["top_cm"], row["bottom_cm"]


def project(folder, *lines):
    (folder / "soilbook.toml").write_text("[project]\n" + "\n".join(lines).replace("@", SHEETS.as_posix() + "/"))
    return harmonised(folder)


def test_serbia(tmp_path):
    db = project(
        tmp_path, '[[sources]]\npath = "@serbia_bor_horizons.csv"', '[coordinates]\npath = "@serbia_bor_coords.csv"'
    )
    assert db("SELECT count(DISTINCT profile_id), count(*) FROM horizons") == [(209, 478)]
    assert db("SELECT label FROM profiles WHERE x IS NULL ORDER BY 1") == [("171",), ("172",), ("263",)]
    assert db("SELECT label, top_cm, bottom_cm, ph_h2o, ph_kcl, humus_pct FROM source_rows WHERE sheet_row = 2") == [
        ("46", 0, 6, 4.8, 3.7, 6.06)
    ]
    assert "8.173" in db("SELECT message FROM findings WHERE cell = 'O78'")[0][0]


def test_bahamas():
    rows, findings = read("bahamas_depths_as_dates.xlsx")
    rows = {row["sheet_row"]: row for row in rows if row["sheet"] == "Sediment C N"}
    assert (len(rows), len({row["label"] for row in rows.values()}), findings.count("[date_as_depth]")) == (
        142,
        16,
        104,
    )
    assert [depths(rows[number]) for number in ("4", "6", "10")] == [("1", "2"), ("3", "5"), ("11", "13")]


def test_usgs():
    (rows, findings), (truth, _) = read("usgs_gamma_dates.csv"), read("usgs_gamma_truth.xlsx")
    assert (len(rows), len({row["label"] for row in rows}), findings.count("[date_as_depth]")) == (351, 7, 84)
    assert list(map(depths, rows)) == list(map(depths, truth))
    assert {"ND", "Tr", ""} <= {value for row in rows for name, value in row.items() if "dpm" in name}


def test_argentina(tmp_path):
    db = project(tmp_path, '[[sources]]\npath = "@argentina_es_*.csv"')
    assert [count for (count,) in db("SELECT count(*) FROM source_rows GROUP BY file ORDER BY file")] == [627, 366]
    assert db("SELECT sheet_row FROM findings WHERE code = 'depth_missing'") == [(366,), (604,)]
    assert db(
        "SELECT DISTINCT ph_h2o, clay_pct FROM horizons JOIN horizon_row USING (horizon_id) JOIN typed_row "
        "USING (row_id) WHERE lab_number = '64232'"
    ) == [(7.81, 29.6)]


def test_soveur():
    rows, findings = read("soveur_east_europe.xlsm")
    assert (len(rows), len({row["label"] for row in rows})) == (2559, 657)
    assert depths(next(row for row in rows if row["sheet_row"] == "1298")) == ("-2", "0")
    assert "-0.1" not in Counter(value for row in rows for value in row.values())
    assert '-0.1 is read as "not measured"' in findings


def test_colorado():
    rows, findings = read("colorado_site_horizon.xlsx")
    assert (len(rows), len({row["label"] for row in rows}), rows[0]["sand_pct"][:5], rows[0]["x"]) == (
        159,
        40,
        "48.35",
        "-105.914483",
    )
    assert "fraction" in findings
    assert "cell N10" in findings


def test_cookfarm():
    rows, findings = read("cookfarm_2008.xlsx")
    assert Counter(map(depths, rows)) == {("", ""): 738, ("10", "20"): 369, ("20", "30"): 369}
    assert (findings.count('"0-D" is not'), findings.count("[row_skipped]")) == (1, 3)
    assert "738 of the 1,476 cells" in findings
