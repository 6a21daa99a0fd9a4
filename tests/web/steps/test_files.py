"""The step Files shows what each column was taken for, and writes the user's choices into the project file."""

import html
import re
import tomllib

import pytest
from support import harmonised, write_project, xlsx

from soilbook.config.errors import SoilbookError

TABLE = "Profil|Dubina|Humus g/kg|qq\n1|0-20|25|7\n2|0-20|31|9"
COMMENTS = ("# my survey", "# typed in 1987", "# about the maps")
PROJECT_FILE = """# my survey
[project]
name = "Mine"

[[sources]]
path = "a"   # typed in 1987

# about the maps
[area]
"""


@pytest.fixture
def folder(tmp_path):
    write_project(tmp_path, {"a/one.xlsx": TABLE, "a/two.xlsx": TABLE.replace("\n", "\n1")})
    (tmp_path / "soilbook.toml").write_text(PROJECT_FILE)
    harmonised(tmp_path)
    return tmp_path


def shown_columns(client, file):
    """Each header, with its column's status and what is chosen in its lists."""
    page = client.get("/files", params={"file": file}).text
    columns = re.findall(r'class="column-lists (\w+)" data-header="(.*?)">(.*?)</div>', page, re.DOTALL)
    return {
        html.unescape(header): (status, *re.findall(r" selected>(.*?)<", lists)) for status, header, lists in columns
    }


def choose(client, value, *, header="qq", key="columns", for_all=True, **more):
    choice = {"file": "a/one.xlsx", "header": header, "key": key, "value": value, "for_all": for_all, **more}
    return client.post("/files/column", json=choice)


def phosphorus(folder):
    return [value for (value,) in harmonised(folder)("SELECT p2o5_mg_100g FROM source_rows ORDER BY row_id")]


def test_each_column_shows_its_field_and_the_unit_that_was_typed(folder, client_for):
    client = client_for(folder)
    assert shown_columns(client, "a/one.xlsx") == {
        "Profil": ("known", "Profile label"),
        "Dubina": ("known", "Depth, from–to", "cm"),
        "Humus g/kg": ("known", "Humus", "g/kg"),
        "qq": ("unknown",),
    }
    assert re.findall(r"→ ([^<]*)", client.get("/files").text) == ["2.5 %", "3.1 %"]


@pytest.mark.parametrize(("for_all", "values"), [(True, [7, 9, 7, 9]), (False, [7, 9, None, None])])
def test_a_column_is_named_for_one_file_or_for_all(folder, client_for, for_all, values):
    client = client_for(folder)
    choose(client, "p2o5_mg_100g", for_all=for_all)
    assert phosphorus(folder) == values
    choose(client, "mg/kg", key="units", for_all=for_all)
    assert phosphorus(folder) == [value and value / 10 for value in values]
    assert shown_columns(client, "a/one.xlsx")["qq"][2] == "mg/kg"
    assert all(comment in (folder / "soilbook.toml").read_text() for comment in COMMENTS)

    choose(client, "", for_all=for_all)
    assert tomllib.loads((folder / "soilbook.toml").read_text()) == tomllib.loads(PROJECT_FILE)


def test_a_new_key_does_not_part_a_comment_from_its_table(folder, client_for):
    choose(client_for(folder), "ignore")
    assert "# about the maps\n[area]" in (folder / "soilbook.toml").read_text()


def test_a_name_moves_from_one_column_to_another(folder, client_for):
    client = client_for(folder)
    choose(client, "p2o5_mg_100g", header="Humus g/kg")
    choose(client, "p2o5_mg_100g", other_headers=["Profil", "Dubina", "Humus g/kg"])
    assert phosphorus(folder) == [7, 9, 7, 9]


@pytest.mark.parametrize(("key", "value"), [("columns", "no_such_property"), ("units", "furlongs")])
def test_what_would_break_the_project_is_not_saved(folder, client_for, key, value):
    answer = choose(client_for(folder), value, key=key)
    assert answer.status_code == 409
    assert value in answer.text
    assert (folder / "soilbook.toml").read_text() == PROJECT_FILE


def test_a_header_with_quotes_and_brackets_stays_text(tmp_path, client_for):
    header = '<i>"q]\\ = #'
    harmonised(tmp_path, {"a/one.xlsx": TABLE.replace("qq", header)})
    client = client_for(tmp_path)
    assert "<i>" not in client.get("/files").text
    assert header in shown_columns(client, "a/one.xlsx")
    choose(client, "p2o5_mg_100g", header=header)
    assert phosphorus(tmp_path) == [7, 9]


def test_a_table_of_which_nothing_is_known_can_be_named(tmp_path, client_for):
    with pytest.raises(SoilbookError, match="Nothing could be read"):
        harmonised(tmp_path, {"a/one.xlsx": "zz|ww|qq\nx|y|7\nv|u|9"})
    client = client_for(tmp_path)
    client.post("/runs/read", json={})
    while client.get("/progress").json()["running"]:
        pass
    assert shown_columns(client, "a/one.xlsx") == dict.fromkeys(["zz", "ww", "qq"], ("unknown",))
    choose(client, "label", header="zz")
    choose(client, "p2o5_mg_100g")
    assert phosphorus(tmp_path) == [7, 9]


def test_tables_are_added_and_left_out(folder, client_for):
    (folder / "new.xlsx").write_bytes(xlsx(TABLE, second=TABLE))
    client = client_for(folder)

    def sheets_after(**use):
        assert client.post("/files/use", json={"file": "new.xlsx", **use}).status_code == 200
        return [sheet for (sheet,) in harmonised(folder)("SELECT sheet FROM sheet WHERE file = 'new.xlsx'")]

    assert sorted(sheets_after(is_used=True)) == ["Sheet", "second"]
    assert "# about the maps\n[area]" in (folder / "soilbook.toml").read_text()
    assert sheets_after(sheet="Sheet", is_used=False) == ["second"]
    assert sheets_after(sheet="second", is_used=False) == []


def test_a_page_asks_for_a_run_only_when_a_file_has_changed(folder, client_for):
    client = client_for(folder)
    assert 'data-due-run=""' in client.get("/files").text
    client.post("/language", json={"language": "sr-Latn"})
    page = client.get("/files").text
    assert 'data-due-run="read"' in page
    assert '<html lang="sr-Latn">' in page


def test_the_columns_of_all_depths_show_their_property(tmp_path, client_for):
    harmonised(tmp_path, {"a/one.xlsx": "Pit|Clay % 0-15 cm|Clay % 15-30 cm\nP1|20|25\nP2|22|28\nP3|30|31"})
    page = client_for(tmp_path).get("/files").text
    assert page.count('value="clay_pct" selected') == 2
    assert "No column of its own" not in page
