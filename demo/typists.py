"""Types the synthetic notebooks into workbooks, with the habits and slips of many people."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from random import Random

from openpyxl import Workbook

from soilbook.demo.notebooks import PROPERTIES, Line

HEADERS: dict[str, tuple[list[list[str | None]], ...]] = {
    "C": (
        [
            [
                "Lab. br.",
                "Lokacija",
                "Profil",
                "Dubina u cm",
                "pH u H2O",
                "pH u KCl",
                "CaCO3 %",
                "Humus %",
                "Karakter humusa",
                "P2O5 mg/100 g",
                "K2O mg/100 g",
            ]
        ],
        [
            [
                "Labor.",
                "Lokalitet",
                "Profil",
                "Dubina",
                "pH u",
                None,
                "CaCO₃",
                "Humus",
                "Karakter",
                "Lako pristupačni mg/100g",
                None,
            ],
            ["broj", None, None, "u cm", "H₂O", "nKCl", "%", "%", "humusa", "P₂O₅", "K₂O"],
        ],
    ),
    "MP": (
        [
            [
                "Лаб. бр.",
                "Локација",
                "Профил",
                "Дубина (cm)",
                "Скелет %",
                "Крупни пијесак",
                "Ситни пијесак",
                "Прах",
                "Глина",
                "K Darcy cm/s",
            ]
        ],
        [
            [
                "Labor.",
                "Lokacija",
                "Profil",
                "Dubina",
                "Granulometrijski sastav u %",
                None,
                None,
                None,
                None,
                "Darsijev",
            ],
            ["broj", None, None, "u cm", ">2mm", "2-0,2", "0,2-0,02", "0,02-0,002", "<0,002", "koef."],
        ],
    ),
}
CHARACTERS = (("kiseo",), ("slabo kiseo", "sl. kiseo"), ("vrlo slabo kiseo", "v. sl. kiseo"), ("neutralan", "neutr."))


@dataclass(frozen=True)
class Typed:
    """The answer key's entry for one typed row."""

    file: Path
    sheet_row: int
    kind: str
    line: Line
    slip: str | None  # the code of the finding that it should cause


def type_pages(
    path: Path, kind: str, pages: dict[int, list[Line]], random: Random, slips: float, with_location: bool
) -> list[Typed]:
    book, key = Workbook(), []
    sheet = book.active
    ditto, commas, darcy = (
        random.choice(("-II-", '"', "-||-")),
        random.random() < 0.5,
        random.choice(("{}*10-{}", "{}x10 na -{}")),
    )
    for line_of_header in [["Sintetički podaci (synthetic data)"], *random.choice(HEADERS[kind])]:
        sheet.append(line_of_header)
    above, row = "", sheet.max_row
    for page, lines in pages.items():
        sheet.append([f"Str {page}"])
        row += 1
        for line in lines:
            if line.starts_section:
                sheet.append([f"Sekcija {line.pit.section}"])
                row += 1
            cells = {"depth": f"{line.layer.top}-{line.layer.bottom}"} | {
                name: _value(name, line.layer.values[name], commas, darcy, random) for name in PROPERTIES[kind]
            }
            slip = _slip(cells, line, random) if random.random() < slips else None
            sheet.append(
                [
                    line.lab_number,
                    _location(line.pit.location, above, ditto) if with_location else None,
                    line.pit.label if line.starts_profile else None,
                    *cells.values(),
                ]
            )
            above, row = line.pit.location, row + 1
            if slip is None:
                _let_excel_help(sheet.cell(row, 4), line)
            key.append(Typed(path, row, kind, line, slip))
    for letter in "ABCDEFGHIJK":
        sheet.column_dimensions[letter].width = 24 if letter == "B" else 13
    book.save(path)
    return key


def _value(name: str, value: float, commas: bool, darcy: str, random: Random) -> object:
    if name == "humus_character":
        return random.choice(CHARACTERS[int(value) - 1])
    if name == "darcy_cm_s":
        factor, _, power = f"{value:.2e}".partition("e-0")
        return darcy.format(factor.replace(".", ",") if commas else factor, power)
    if name == "p2o5_mg_100g" and value < 0.5:
        return "<0,5"
    return f"{value:g}".replace(".", ",") if commas else value


def _location(location: str, above: str, ditto: str) -> str:
    town, _, field = location.partition("-")
    if location == above:
        return ditto
    return ditto + field if ditto != '"' and field and above.startswith(town + "-") else location


def _let_excel_help(cell: object, line: Line) -> None:
    """Excel takes a depth such as 2-20 for a date."""
    if 1 <= line.layer.top <= 12 and line.layer.bottom < 100:
        cell.value, cell.number_format = datetime(2000 + line.layer.bottom, line.layer.top, 1), "mmm-yy"  # type: ignore[attr-defined]


def _slip(cells: dict[str, object], line: Line, random: Random) -> str:
    values, choice = line.layer.values, random.randrange(4)
    if choice == 0 and line.layer.top > 0:
        cells["depth"] = f"{line.layer.bottom}-{line.layer.top}"
        return "depth_inverted"
    if "clay_pct" in cells:
        cells["silt_pct"] = round(values["silt_pct"] + 10, 1)
        return "texture_sum"
    if choice == 1:
        cells["ph_h2o"] = round(values["ph_h2o"] * 10, 1)
        return "impossible_value"
    if choice == 2:
        cells["ph_h2o"], cells["ph_kcl"] = cells["ph_kcl"], cells["ph_h2o"]
        return "ph_kcl_above_water"
    cells["p2o5_mg_100g"] = f"{values['p2o5_mg_100g']:.1f}".replace(".", ",,")
    return "unreadable_cell"
