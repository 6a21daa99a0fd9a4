import runpy
from string import Formatter

from support import ROOT, cli, query

from soilbook.cli.runs import run_project
from soilbook.config.language import _catalogue


def test_every_text_has_a_translation_with_the_same_placeholders():
    def names(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name}

    texts, known = set(runpy.run_path(ROOT / "scripts/messages.py")["texts"]()), _catalogue("sr-Latn")
    assert texts == known.keys(), "run scripts/messages.py, and translate what it adds"
    assert [text for text in texts if names(text) != names(known[text])] == []


def test_findings_and_pages_follow_the_project(project):
    config = project / "soilbook.toml"
    config.write_text(config.read_text("utf-8").replace("[project]", '[project]\nlanguage = "sr-Latn"'), "utf-8")
    english = set(query(project / "out/soil.sqlite", "SELECT message FROM findings"))
    run_project(project)
    assert english.isdisjoint(query(project / "out/soil.sqlite", "SELECT message FROM findings"))
    for page, words in (("report.html", "Univerzalni kriging"), ("errors.html", "nije moguća")):
        text = (project / "out" / page).read_text("utf-8")
        assert ('lang="sr-Latn"' in text, words in text, "Synthetic data" in text) == (True, True, False)
    assert "Srednji centar" in cli("explore", project).stdout
