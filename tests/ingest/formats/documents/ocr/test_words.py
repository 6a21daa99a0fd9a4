"""A scan's words are read and placed, and what may be misread is marked."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from printed_scans import TABLE, cell_corner, font, needs_ocr, printed, saved, scanned

from soilbook.ingest.formats.documents.ocr.reader import read_scanned_pages

pytestmark = needs_ocr

WORDS = sorted(word for row in TABLE for cell in row for word in cell.split())
NUMBERS = [[f"{number:.2f}" for number in row] for row in np.random.default_rng(1).uniform(10, 99, (6, 4))]


def read(picture):
    (page,) = read_scanned_pages(saved(picture))
    return page


def texts(page):
    return sorted(word.text for word in page.words)


def doubts(page):
    return {word.text: word.second_reading for word in page.words if word.second_reading is not None}


def word_of(page, text):
    return next(word for word in page.words if word.text == text)


@pytest.mark.parametrize(("font_name", "degrees"), [("DejaVuSerif", -4), ("cmtt10", 1.5)])
def test_a_grey_and_askew_page_is_read_level(font_name, degrees):
    page = read(scanned(printed(font_name=font_name), degrees))
    assert texts(page) == WORDS
    assert doubts(page) == {}
    assert word_of(page, "0-24").bottom == pytest.approx(word_of(page, "4.18").bottom, abs=1.5)


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_a_turned_page_is_read_upright_and_boxed_as_it_is_shown(degrees):
    page = read(printed().rotate(degrees, expand=True))
    assert texts(page) == WORDS
    assert word_of(page, "7.63").right < word_of(page, "4.18").left
    alone = printed([[cell if cell == "7.63" else "" for cell in row] for row in TABLE]).rotate(degrees, expand=True)
    edges = np.divide(alone.point(lambda grey: 255 - grey).getbbox(), alone.size * 2)
    assert word_of(page, "7.63").box[1:] == pytest.approx(edges, abs=0.012)


def test_rules_are_found_and_are_not_read_as_ones():
    page = read(scanned(printed(ruled=True)))
    assert texts(page) == WORDS
    assert sum(rule.top == rule.bottom for rule in page.rules) == 4
    assert sum(rule.left == rule.right for rule in page.rules) == 5


@pytest.mark.parametrize("font_name", ["DejaVuSansMono", "STIXGeneral"])
def test_numbers_one_space_apart_stay_apart(font_name):
    page = read(printed([["7.1 11 0.15 41", ""], ["Profile 111", ""]], font_name))
    assert texts(page) == sorted(["7.1", "11", "0.15", "41", "Profile", "111"])


def test_dashes_and_dittos_are_words_and_specks_are_not():
    picture = printed([*TABLE, ['"', "59-80", "-", ""]])
    x, y = cell_corner(3, 3)
    ImageDraw.Draw(picture).circle((x + 40, y + 20), radius=1.5, fill=0)
    assert texts(read(picture)) == sorted([*WORDS, '"', "59-80", "-"])


def test_a_speck_beside_a_number_is_not_read():
    picture = printed()
    x, y = cell_corner(1, 2)
    ImageDraw.Draw(picture).circle((x - 4, y + 16), radius=2, fill=0)
    page = read(picture)
    assert texts(page) == WORDS
    assert doubts(page) == {}


def test_the_feet_of_digits_are_no_rule():
    page = read(scanned(printed([*TABLE, ["17", "59-80", "22.22", "32.25"]], "DejaVuSerif")))
    assert page.rules == []
    assert {"22.22", "32.25"} <= set(texts(page))


def test_a_header_that_runs_up_the_page_is_read():
    picture = printed([[""], [""], [""], *TABLE[1:]])
    header = Image.new("L", (150, 40), 255)
    ImageDraw.Draw(header).text((2, 2), "Humus", font=font())
    picture.paste(header.rotate(90, expand=True), (cell_corner(0, 3)[0] + 15, 40))
    assert "Humus" in texts(read(picture))


@pytest.mark.parametrize(
    "headers",
    [["Разрез", "Глубина", "Гумус", "Пыль"], ["Профил", "Дубина", "pH у води", "Хумус"]],
    ids=["Russian", "Serbian"],
)
def test_cyrillic_headers_are_read(headers):
    page = read(scanned(printed([headers, *TABLE[1:]], "DejaVuSerif")))
    assert texts(page) == sorted([*" ".join(headers).split(), *TABLE[1], *TABLE[2]])


def test_a_cyrillic_letter_is_not_dropped_from_a_label_in_silence():
    page = read(printed([*TABLE, ["18ж", "0-20", "6.90", "3.10"]]))
    assert [word.second_reading is not None for word in page.words if word.text.startswith("18")] == [True]


def test_a_sure_misreading_is_caught_by_the_pages_own_digits(monkeypatch):
    from soilbook.ingest.formats.documents.ocr.recogniser import Recogniser, text_of

    true_text = NUMBERS[2][1]
    misread_text = ("3" if true_text[0] == "8" else "8") + true_text[1:]
    decode = Recogniser._decode

    def misread(*arguments, **options):
        characters = decode(*arguments, **options)
        if text_of(characters) == true_text:
            characters[0] = characters[0]._replace(text=misread_text[0], confidence=1.0)
        return characters

    monkeypatch.setattr(Recogniser, "_decode", misread)
    assert doubts(read(scanned(printed(NUMBERS)))) == {misread_text: true_text}


@pytest.mark.parametrize("font_name", ["DejaVuSans", "DejaVuSansMono"])
def test_a_number_that_has_lost_its_point_is_in_doubt(font_name):
    picture = printed([*NUMBERS, ["5.26"]], font_name)
    x, y = cell_corner(len(NUMBERS), 0)
    left = x + 8 + font(font_name).getlength("5")
    ImageDraw.Draw(picture).rectangle((left, y + 25, left + font(font_name).getlength(".") - 1, y + 36), fill=255)
    page = read(picture)
    remains = [word for word in page.words if word.box.top > y / picture.height]
    assert remains
    assert all(word.second_reading is not None for word in remains)


@pytest.mark.parametrize("damage", ["blot", "pen stroke"])
def test_ink_that_cannot_be_read_is_no_empty_cell(damage):
    picture = printed(NUMBERS)
    x, y = cell_corner(2, 1)
    if damage == "blot":
        ImageDraw.Draw(picture).ellipse((x + 5, y + 10, x + 95, y + 38), fill=0)
    else:
        ImageDraw.Draw(picture).line((x + 72, y + 24, x + 160, y + 130), fill=0, width=4)
    in_cell = [
        word
        for word in read(picture).words
        if x < word.box.right * picture.width < x + 130 and y < word.box.bottom * picture.height < y + 48
    ]
    assert in_cell
    assert all(word.second_reading is not None for word in in_cell)


@pytest.mark.parametrize("size", [(1, 1), (600, 400)])
def test_a_blank_page_has_no_words(size):
    assert read(scanned(Image.new("L", size, 255), degrees=0)).words == []
