"""Pictures that stand in for the scanned pages."""

from pathlib import Path

from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont

from soilbook.demo.notebooks import LINES_ON_PAGE, PROPERTIES, Line
from soilbook.demo.typists import CHARACTERS

TITLES = {
    "C": ("pH H2O", "pH KCl", "CaCO3", "Humus", "Karakter", "P2O5", "K2O"),
    "MP": ("Skelet", "2-0,2", "0,2-0,02", "Prah", "Glina", "K cm/s"),
}
WIDTH, LINE, TOP = 1240, 30, 100


def draw_page(path: Path, kind: str, page: int, lines: list[Line]) -> None:
    font = ImageFont.truetype(Path(get_data_path()) / "fonts/ttf/DejaVuSerif-Italic.ttf", 16)
    image = Image.new("RGB", (WIDTH, TOP + LINE * (LINES_ON_PAGE + 1)), "#f4ecd6")
    draw = ImageDraw.Draw(image)
    edges = [20, 90, 330, 400, *range(490, WIDTH, 104)][: len(TITLES[kind]) + 5]
    draw.text((20, 18), "SYNTHETIC PAGE", "#b3261e", font)
    draw.text((WIDTH - 170, 18), f"{kind} 1, str. {page}", "#23305e", font)
    for x in edges:
        draw.line([x, TOP - LINE, x, TOP + LINE * LINES_ON_PAGE], "#b9ad90")
    for index in range(-1, LINES_ON_PAGE + 1):
        draw.line([edges[0], TOP + LINE * index, edges[-1], TOP + LINE * index], "#b9ad90")
    for index, texts in enumerate(
        [("Lab. br.", "Lokacija", "Profil", "Dubina", *TITLES[kind]), *(_texts(line, kind) for line in lines)], -1
    ):
        for x, text in zip(edges, texts):
            draw.text((x + 5, TOP + LINE * index + 6), text, "#23305e", font)
    image.save(path, quality=70)


def _texts(line: Line, kind: str) -> list[str]:
    first, values = line.starts_profile, line.layer.values
    numbers = [
        CHARACTERS[int(values[name]) - 1][-1] if name == "humus_character" else f"{values[name]:g}".replace(".", ",")
        for name in PROPERTIES[kind]
    ]
    return [
        str(line.lab_number),
        line.pit.location if first else '     "',
        line.pit.label * first,
        f"{line.layer.top}-{line.layer.bottom}",
        *numbers,
    ]
