"""Types the synthetic notebooks into workbooks, with the habits and the typing errors of many people."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from random import Random
from typing import Any

from openpyxl import Workbook

from soilbook.demo.notebooks import HUMUS_CHARACTERS, PROPERTIES, NotebookLine, Pages
from soilbook.demo.pits import TrueHorizon

# For each kind of notebook, two ways to type its header: in one row and in two. Bars divide the cells.
HEADERS = {
    "C": (
        [
            "Lab. br.|Lokacija|Profil|Dubina u cm|pH u H2O|pH u KCl|CaCO3 %|Humus %|Karakter humusa|"
            "P2O5 mg/100 g|K2O mg/100 g"
        ],
        [
            "Labor.|Lokalitet|Profil|Dubina|pH u||CaCO₃|Humus|Karakter|Lako pristupačni mg/100g|",
            "broj|||u cm|H₂O|nKCl|%|%|humusa|P₂O₅|K₂O",
        ],
    ),
    "MP": (
        ["Лаб. бр.|Локација|Профил|Дубина (cm)|Скелет %|Крупни пијесак|Ситни пијесак|Прах|Глина|K Darcy cm/s"],
        [
            "Labor.|Lokacija|Profil|Dubina|Granulometrijski sastav u %|||||Darsijev",
            "broj|||u cm|>2mm|2-0,2|0,2-0,02|0,02-0,002|<0,002|koef.",
        ],
    ),
}
DEPTH_COLUMN = 4
P2O5_DETECTION_LIMIT = 0.5


@dataclass(frozen=True)
class TypedRow:
    """The answer key's record of one typed row."""

    file: Path
    sheet_row: int
    kind: str
    line: NotebookLine
    slip: str | None  # if it has a typing error, the code of the finding that this should cause


@dataclass(frozen=True)
class Habits:
    """How one typist types."""

    ditto_mark: str
    uses_decimal_comma: bool
    power_format: str  # of a number with a negative power of ten
    header: list[str]


def type_pages(
    path: Path, *, kind: str, pages: Pages, random: Random, slips: float, with_location: bool
) -> list[TypedRow]:
    """Writes one typist's workbook, and returns its answer key. The share `slips` of its rows has a typing error."""
    habits = _choose_habits(kind, random)
    book = Workbook()
    sheet = book.active
    sheet.append(["Sintetički podaci (synthetic data)"])
    for header_row in habits.header:
        sheet.append([title or None for title in header_row.split("|")])

    answer_key = []
    location_above = ""
    sheet_row = sheet.max_row  # counted here from now on, since max_row looks at every cell
    for page, lines in pages.items():
        sheet.append([f"Str {page}"])
        sheet_row += 1
        for line in lines:
            if line.starts_section:
                sheet.append([f"Sekcija {line.pit.section}"])
                sheet_row += 1
            horizon = line.layer
            cells = _type_horizon(horizon, kind, habits=habits, random=random)
            slip = _make_typing_error(cells, horizon, random) if random.random() < slips else None
            location = _type_location(line.pit.location, location_above, habits.ditto_mark) if with_location else None
            label = line.pit.label if line.starts_profile else None
            sheet.append([line.lab_number, location, label, *cells.values()])
            sheet_row += 1
            location_above = line.pit.location
            if slip is None:
                _turn_depth_into_date(sheet.cell(sheet_row, DEPTH_COLUMN), horizon)
            answer_key.append(TypedRow(file=path, sheet_row=sheet_row, kind=kind, line=line, slip=slip))

    for letter in "ABCDEFGHIJK":
        sheet.column_dimensions[letter].width = 24 if letter == "B" else 13
    book.save(path)
    return answer_key


def _choose_habits(kind: str, random: Random) -> Habits:
    return Habits(
        ditto_mark=random.choice(("-II-", '"', "-||-")),
        uses_decimal_comma=random.random() < 0.5,
        power_format=random.choice(("{mantissa}*10-{exponent}", "{mantissa}x10 na -{exponent}")),
        header=random.choice(HEADERS[kind]),
    )


def _type_horizon(horizon: TrueHorizon, kind: str, *, habits: Habits, random: Random) -> dict[str, object]:
    """The cells of the depth and of the notebook's properties, in the order of their columns."""
    cells: dict[str, object] = {"depth": f"{horizon.top}-{horizon.bottom}"}
    for name in PROPERTIES[kind]:
        cells[name] = _type_value(name, horizon.values[name], habits=habits, random=random)
    return cells


def _type_value(name: str, value: float, *, habits: Habits, random: Random) -> object:
    if name == "humus_character":
        return random.choice(HUMUS_CHARACTERS[int(value)])
    if name == "darcy_cm_s":
        mantissa, _, exponent = f"{value:.2e}".partition("e-0")
        if habits.uses_decimal_comma:
            mantissa = mantissa.replace(".", ",")
        return habits.power_format.format(mantissa=mantissa, exponent=exponent)
    if name == "p2o5_mg_100g" and value < P2O5_DETECTION_LIMIT:
        return f"<{P2O5_DETECTION_LIMIT}".replace(".", ",")
    return f"{value:g}".replace(".", ",") if habits.uses_decimal_comma else value


def _type_location(location: str, location_above: str, ditto_mark: str) -> str:
    """A ditto mark stands for the location above, or only for its town, as in "-II-Rudine"."""
    if location == location_above:
        return ditto_mark
    town, _, locality = location.partition("-")
    is_same_town = location_above.startswith(town + "-")
    if is_same_town and locality and ditto_mark != '"':
        return ditto_mark + locality
    return location


def _turn_depth_into_date(cell: Any, horizon: TrueHorizon) -> None:
    """Does what Excel does to a depth that looks like a month and a year: 2-20 becomes February 2020."""
    if 1 <= horizon.top <= 12 and horizon.bottom < 100:
        cell.value = datetime(year=2000 + horizon.bottom, month=horizon.top, day=1)
        cell.number_format = "mmm-yy"


def _make_typing_error(cells: dict[str, object], horizon: TrueHorizon, random: Random) -> str:
    """Spoils a value in `cells`, and returns the code of the finding that this should cause."""
    values = horizon.values
    error = random.choice(("inverted depth", "lost decimal mark", "swapped pH", "doubled comma"))
    if error == "inverted depth" and horizon.top > 0:
        cells["depth"] = f"{horizon.bottom}-{horizon.top}"
        return "depth_inverted"
    if "silt_pct" in cells:  # an MP notebook, which lacks the columns of the other errors
        cells["silt_pct"] = round(values["silt_pct"] + 10, 1)
        return "texture_sum"
    if error == "lost decimal mark":
        cells["ph_h2o"] = round(values["ph_h2o"] * 10, 1)
        return "impossible_value"
    if error == "swapped pH":
        cells["ph_h2o"], cells["ph_kcl"] = cells["ph_kcl"], cells["ph_h2o"]
        return "ph_kcl_above_water"
    cells["p2o5_mg_100g"] = f"{values['p2o5_mg_100g']:.1f}".replace(".", ",,")
    return "unreadable_cell"
