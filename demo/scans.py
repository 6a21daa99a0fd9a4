"""Draws pictures that stand in for the scanned pages of the synthetic notebooks."""

from pathlib import Path

from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont

from soilbook.demo.notebooks import HUMUS_CHARACTERS, LINES_ON_PAGE, PROPERTIES, NotebookLine

FIRST_TITLES = ("Lab. br.", "Lokacija", "Profil", "Dubina")
PROPERTY_TITLES = {
    "C": ("pH H2O", "pH KCl", "CaCO3", "Humus", "Karakter", "P2O5", "K2O"),
    "MP": ("Skelet", "2-0,2", "0,2-0,02", "Prah", "Glina", "K cm/s"),
}
# In pixels
PAGE_WIDTH = 1240
LINE_HEIGHT = 30
TABLE_TOP = 70
TABLE_BOTTOM = TABLE_TOP + LINE_HEIGHT * (1 + LINES_ON_PAGE)
PAGE_HEIGHT = TABLE_BOTTOM + LINE_HEIGHT
COLUMN_EDGES = (20, 90, 330, 400, *range(490, PAGE_WIDTH, 104))

PAPER_COLOUR = "#f4ecd6"
RULE_COLOUR = "#b9ad90"
INK_COLOUR = "#23305e"
STAMP_COLOUR = "#b3261e"
DITTO_MARK = '     "'


def draw_page(path: Path, *, kind: str, page: int, lines: list[NotebookLine]) -> None:
    font = ImageFont.truetype(Path(get_data_path()) / "fonts/ttf/DejaVuSerif-Italic.ttf", size=16)
    image = Image.new("RGB", (PAGE_WIDTH, PAGE_HEIGHT), PAPER_COLOUR)
    draw = ImageDraw.Draw(image)
    draw.text((20, 18), "SYNTHETIC PAGE", fill=STAMP_COLOUR, font=font)
    draw.text((PAGE_WIDTH - 170, 18), f"{kind} 1, str. {page}", fill=INK_COLOUR, font=font)

    titles = [*FIRST_TITLES, *PROPERTY_TITLES[kind]]
    edges = COLUMN_EDGES[: len(titles) + 1]
    for x in edges:
        draw.line([x, TABLE_TOP, x, TABLE_BOTTOM], fill=RULE_COLOUR)
    for y in range(TABLE_TOP, TABLE_BOTTOM + 1, LINE_HEIGHT):
        draw.line([edges[0], y, edges[-1], y], fill=RULE_COLOUR)

    rows = [titles, *(_handwritten_texts(line, kind) for line in lines)]
    for index, texts in enumerate(rows):
        y = TABLE_TOP + LINE_HEIGHT * index
        for x, text in zip(edges, texts):
            draw.text((x + 5, y + 6), text, fill=INK_COLOUR, font=font)
    image.save(path, quality=70)


def _handwritten_texts(line: NotebookLine, kind: str) -> list[str]:
    horizon = line.layer
    return [
        str(line.lab_number),
        line.pit.location if line.starts_profile else DITTO_MARK,
        line.pit.label if line.starts_profile else "",
        f"{horizon.top}-{horizon.bottom}",
        *(_handwritten_value(name, horizon.values[name]) for name in PROPERTIES[kind]),
    ]


def _handwritten_value(name: str, value: float) -> str:
    if name == "humus_character":
        return HUMUS_CHARACTERS[int(value)][-1]  # the shortest spelling
    return f"{value:g}".replace(".", ",")
