"""The Serbian translation is complete, and a project gets it where it asks for it."""

import runpy
from string import Formatter

import pytest
from support import ROOT, cli, query

from soilbook.cli.runs import run_project
from soilbook.config.language import translations


def test_every_text_has_a_translation_with_the_same_placeholders():
    def placeholders(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name}

    texts = set(runpy.run_path(ROOT / "scripts/messages.py")["texts"]())
    serbian = translations("sr-Latn")
    assert texts == serbian.keys(), "run scripts/messages.py, and translate what it adds"
    assert [text for text in texts if placeholders(text) != placeholders(serbian[text])] == []


@pytest.mark.slow
def test_findings_and_pages_follow_the_project(project):
    config = project / "soilbook.toml"
    config.write_text(config.read_text("utf-8").replace("[project]", '[project]\nlanguage = "sr-Latn"'), "utf-8")
    english = set(query(project / "out/soil.sqlite", "SELECT message FROM findings"))
    run_project(project)
    assert english.isdisjoint(query(project / "out/soil.sqlite", "SELECT message FROM findings"))
    for page, words in (("report.html", "Univerzalni kriging"), ("errors.html", "nije moguća")):
        text = (project / "out" / page).read_text("utf-8")
        assert 'lang="sr-Latn"' in text
        assert words in text
        assert "Synthetic data" not in text
    assert "Srednji centar" in cli("explore", project).stdout
