"""The GloSIS workbook has the template's layout, units and ids, and reads back to the same values."""

import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import SHARED, harmonised, needs_shared

from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.toml_files.reading import read_toml
from soilbook.db import exports
from soilbook.db.export import export
from soilbook.db.exports.glosis_columns import glosis_columns
from soilbook.db.reading import read_database

TEMPLATE = SHARED / "cases/real/glosis-template"
PITS = """
Profile|x|y|Depth|Horizon|pH H2O|pH KCl|Humus|CaCO3|N|P2O5|K2O|Coarse sand|Fine sand|Silt|Clay|Darcy (cm/s)|Colour
A1|6601000|4643000|0-20|Ap|7.1|6.4|3.3|1.2|0.17|10|20|10|40|30|20|0.001|brown
|||20-45|B|7.6|6.9|1.1|8.4|0.06|2.5|9|12|33|30|25|0.0002|red
B7|6602000|4644000|0-30|A|5.5|4.6|6.2|0|0.31|4|12|20|45|25|10|0.003|black
"""


def sheets(path):
    return pd.read_excel(path, sheet_name=None, engine="openpyxl", dtype=object)


def exported(folder, files, **options):
    harmonised(folder, files, **options)
    return export(folder / "out") / "glosis.xlsx"


def test_values_are_in_the_units_of_glosis(tmp_path):
    book = sheets(exported(tmp_path, {"a/a.xlsx": PITS}))
    assert list(book) == ["Plot Data", "Element Data", "Procedures"]
    first = book["Element Data"].set_index("element_code").loc["A1_1"]
    expected = {"som": 33, "caco3": 12, "tn": 1.7, "sand": 50, "ksat": 3.6, "ap": 0.004364, "ak": 0.4247}
    assert first[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    assert (first.p2o5_mg_100g, first.Colour, first.type) == (10, "brown", "Horizon")
    procedures = book["Procedures"].set_index("soil_property")
    assert procedures.loc["ph_kcl"].tolist() == ["pHProperty", "pHKCl", "pH"]
    assert pd.isna(procedures.procedure_phys_chem_id["tn"])
    plot = book["Plot Data"].set_index("profile_code").loc["A1"]
    assert [plot.n_layers, plot.longitude, plot.latitude] == pytest.approx([2, 19.212648, 41.924535], abs=2e-6)


def test_labels_that_repeat_get_distinct_codes_and_stay_text(tmp_path):
    typed = b"Section;Profile;Depth;Humus\nBar 1;=1+1;0-20;2\nBar 2;=1+1;0-30;3\n"
    path = exported(tmp_path, {"a/a.csv": typed})
    codes = sheets(path)["Plot Data"].profile_code
    assert codes.nunique() == 2
    assert codes.str.startswith("=1+1_").all()
    assert "f" not in {cell.data_type for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row}


@pytest.mark.parametrize(
    ("name", "methods", "procedure"),
    [
        ("organic_c_pct", ["Walkley-Black"], "OrgC_wc-cro3-walkleyblack"),
        ("organic_c_pct", ["Walkley-Black", "Tyurin"], None),
        ("organic_c_pct", ["Walkley-Black", None], None),
        ("ph_h2o", ["1:2.5"], "pHH2O_ratio1-2.5"),
        ("ph_h2o", ["1:25"], "pHH2O"),
        ("p_bray_mg_kg", ["Bray"], None),
        ("p_bray_mg_kg", ["Bray II"], "Extr_hcl-nh4f-bray2"),
        ("clay_pct", ["SaSiCl_2-20-2000u-disp"], "SaSiCl_2-20-2000u-disp"),
        ("clay_pct", [], None),
    ],
)
def test_a_procedure_is_named_only_if_all_values_share_it(name, methods, procedure):
    assert glosis_columns()[name].procedure_for(methods) == procedure


def test_every_column_is_a_property():
    assert set(glosis_columns()) - set(standard_vocabulary().properties) == set()


def assert_reads_back(project, workbook, folder):
    harmonised(folder, {"a/glosis.xlsx": workbook.read_bytes()}, project='name = "back"')
    before = read_database(project / "out")
    after = read_database(folder / "out")
    measured = before.properties.name[before.properties.origin == "known"]
    names = ["top_cm", "bottom_cm", *(name for name in measured if before.horizons[name].notna().any())]

    def table(database):
        horizons = database.horizons.to_crs(4326)
        labels = horizons.profile_id.map(database.profiles.set_index("profile_id").label)
        values = horizons[names].join(horizons.get_coordinates()).assign(label=labels)
        return values.sort_values(["label", "top_cm"], ignore_index=True)

    pd.testing.assert_frame_equal(table(after), table(before), rtol=1e-7)


def test_it_reads_back_to_the_same_values(tmp_path):
    workbook = exported(tmp_path / "first", {"a/a.xlsx": PITS})
    assert_reads_back(tmp_path / "first", workbook, tmp_path / "back")


def test_every_property_reads_back(tmp_path):
    properties = {name: field for name, field in standard_vocabulary().properties.items() if not field.derived}
    numeric = {name: field for name, field in properties.items() if field.type == "number"}
    values = {name: min(max(2.0, field.plausible[0]), field.plausible[1]) for name, field in numeric.items()}
    values |= {"ph_h2o": 7, "sand_pct": 50, "coarse_sand_pct": 20, "fine_sand_pct": 30, "silt_pct": 30, "clay_pct": 20}
    rows = [["Profile", "x", "y", "Depth", *values], ["A", 6601000, 4643000, "0-20", *values.values()]]
    workbook = exported(tmp_path / "first", {"a/a.xlsx": rows})
    assert read_database(tmp_path / "first/out").horizons[list(values)].notna().all(axis=None)
    assert_reads_back(tmp_path / "first", workbook, tmp_path / "back")


@needs_shared
@pytest.mark.slow
def test_the_template_keeps_its_layout_values_and_procedures(tmp_path):
    project = shutil.copytree(TEMPLATE, tmp_path / "first", copy_function=shutil.copyfile)
    project.chmod(0o755)
    harmonised(project)
    workbook = export(project / "out") / "glosis.xlsx"
    template = sheets(TEMPLATE / "afaci.xlsx")
    written = sheets(workbook)
    for sheet, count in {"Plot Data": 13, "Element Data": 7, "Procedures": 4}.items():
        assert list(written[sheet])[:count] == list(template[sheet])[:count]
    compared = ["soc", "tn", "ec", "ca", "clay", "bd"]
    descriptions = [
        book["Procedures"].set_index("soil_property").loc[compared].iloc[:, :3] for book in (written, template)
    ]
    pd.testing.assert_frame_equal(*descriptions)
    assert_reads_back(project, workbook, tmp_path / "back")


@needs_shared
def test_every_id_and_unit_is_on_the_list_of_glosis():
    listed = set(
        sheets(TEMPLATE / "afaci.xlsx")["observation_phys_chem_id"].iloc[:, :3].itertuples(index=False, name=None)
    )
    patterns = read_toml(Path(exports.__file__).with_name("glosis.toml"))["procedures"]
    for column in glosis_columns().values():
        assert (column.property, column.unit) in {(name, unit) for name, _, unit in listed}
        procedures = {*patterns.get(column.family, {}), column.procedure} - {None}
        assert {(column.property, procedure, column.unit) for procedure in procedures} <= listed
