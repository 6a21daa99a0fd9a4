"""The manual names everything, and all that it shows runs."""

import re
import shlex
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomlkit
import typer
from support import ROOT, cli, query, started

import soilbook.model
from soilbook.cli.main import app
from soilbook.config import project as config
from soilbook.config.lexicon import load_vocabulary, standard_vocabulary
from soilbook.db.decisions import Decisions
from soilbook.db.findings import catalogue
from soilbook.db.schema import VIEWS
from soilbook.model.core.scores import SCHEMES, Score
from soilbook.model.methods.registry import METHODS

PAGES = {path.stem: path.read_text("utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
TABLES = [
    config.ProjectSettings,
    config.Source,
    config.Coordinates,
    config.Matching,
    config.Covariates,
    config.LayerSettings,
    config.Area,
    config.MapSettings,
    config.VariogramStructure,
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("config", [key for table in TABLES for key in table.model_fields]),
        ("methods", METHODS),
        ("validation", [*SCHEMES, *Score._fields]),
        ("database", [*VIEWS, *standard_vocabulary().properties]),
        ("inputs", standard_vocabulary().fields),
        ("python", soilbook.model.__all__),
        ("performance", [path.name for path in (ROOT / "benchmarks").glob("*.py") if path.stem != "measure"]),
    ],
)
def test_every_name_is_documented(page, names):
    assert [name for name in names if f"`{name}`" not in PAGES[page]] == []


def test_every_finding_is_documented_as_the_product_words_it():
    assert re.findall(r"^\| `(\w+)` \| (.*) \|$", PAGES["findings"], re.MULTILINE) == [
        (code, words) for code, (_, words) in catalogue().items()
    ]


def test_every_command_and_option_is_documented():
    for name, command in typer.main.get_command(app).commands.items():
        options = [(own.secondary_opts or own.opts)[0] for own in command.params if own.opts[0].startswith("--")]
        assert [word for word in (name, *options) if f"`{word}" not in PAGES["commands"]] == []


def test_the_views_have_the_documented_columns(demo):
    for view, columns in re.findall(r"^\| `(\w+)` \| [^|]* \| (.*) \|$", PAGES["database"], re.MULTILINE):
        names = ", ".join(re.findall(r"`(\w+)`", columns))
        assert len(query(demo[0] / "out/soil.sqlite", f"SELECT {names} FROM {view} LIMIT 1")) == 1


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", text):
            assert (ROOT / ("" if page == "README" else "docs") / file).exists()
            headings = re.findall(r"^#+ (.*)", PAGES.get(Path(file).stem or page, ""), re.MULTILINE)
            assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_examples_of_files_are_valid(tmp_path):
    whole, fixed = map(tomllib.loads, blocks("config", "toml"))
    assert len(config.Config(**whole | fixed).maps[0].variogram) == 2
    assert len(Decisions(**tomllib.loads(blocks("review", "toml")[0])).cell) == 2
    (tmp_path / "own.toml").write_text(blocks("inputs", "toml")[0], "utf-8")
    assert load_vocabulary(tmp_path / "own.toml").properties["zinc_mg_kg"].unit == "mg/kg"


def test_commands_outside_the_tutorial_are_run_by_ci():
    script = (ROOT / ".ci/run").read_text().replace("python3", "python")
    commands = [
        line
        for page in PAGES.keys() - {"tutorial", "performance"}
        for block in blocks(page, "sh")
        for line in block.splitlines()
    ]
    assert len(commands) >= 3
    assert [command for command in commands if command not in script] == []


def test_the_tutorial_and_the_examples_that_follow_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BROWSER", f'"{sys.executable}" -c "" %s')
    for language, text in re.findall(r"```(\w+)\n(.*?)\n```", PAGES["tutorial"], re.DOTALL):
        if language == "toml":
            document, changes = tomlkit.parse(Path("survey/soilbook.toml").read_text("utf-8")), tomllib.loads(text)
            document["project"].update(changes.get("project", {}))
            if "maps" in changes:  # making them would take minutes
                assert len(config.Config(**document.unwrap() | changes).maps) == 4
            Path("survey/soilbook.toml").write_text(document.as_string(), "utf-8")
        elif "review" in text or "--watch" in text:
            with started(*shlex.split(text)[1:]) as process:
                assert any(line.startswith(("The review page is at", "Waiting for")) for line in process.stdout)
        else:
            result = cli(*shlex.split(text)[1:])
            assert result.returncode == 0, result.stderr
        if " demo " in text:
            shutil.copytree("example", "survey", ignore=shutil.ignore_patterns("out", "soilbook.toml"))
    assert len(list(Path("survey/out/maps").glob("*.tif"))) == 4
    assert len(query("survey/out/soil.sqlite", blocks("database", "sql")[0])) == 5
    names = {}
    exec("\n".join(blocks("python", "python")), names)
    assert names["mean"].shape == (5,)


def test_the_commands_for_a_cluster(project):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    lines = (
        blocks("performance", "sh")[0].replace("8786", port).replace("survey", shlex.quote(str(project))).splitlines()
    )
    *servers, run = map(shlex.split, lines)
    processes = [subprocess.Popen([sys.executable, "-m", *command], stderr=subprocess.DEVNULL) for command in servers]
    try:
        assert "1 made anew" in cli(*run[1:], "--force").stdout
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()
