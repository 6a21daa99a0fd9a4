"""Makes synthetic pages of a printed soil survey, with their right values, and spoils them as a scanner does.

The fonts come with matplotlib, so the pages are the same on every computer.
"""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

FONT_FOLDER = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
CYRILLIC_FONTS = ("DejaVuSans", "DejaVuSerif", "DejaVuSansMono", "STIXGeneral", "DejaVuSerif-Bold")
LATIN_FONTS = ("cmtt10", "cmr10", "cmss10", *CYRILLIC_FONTS)
TYPEWRITER_FONTS = ("cmtt10", "DejaVuSansMono")
LAYOUTS = ("unruled", "grid", "three rules", "one table")  # the last has the labels in a column
LANGUAGES = ("en", "ru", "en", "sr", "sr-Cyrl")
DRAWING_DPI = 300
PIXELS_PER_POINT = DRAWING_DPI / 72
PAGE_POINTS = (595, 842)
MARGIN_POINTS = 60


class Property(NamedTuple):
    """A column of the tables."""

    name: str
    lowest: float
    highest: float
    decimals: int
    headers: dict[str, str]  # by language


def in_languages(*texts: str) -> dict[str, str]:
    return dict(zip(("en", "ru", "sr", "sr-Cyrl"), texts, strict=True))


PROPERTIES = (
    Property("ph_h2o", 7.0, 8.4, 2, in_languages("pH H2O", "pH водный", "pH H2O", "pH у води")),
    Property("ph_kcl", 6.1, 6.9, 1, in_languages("pH KCl", "pH солевой", "pH KCl", "pH KCl")),
    Property("humus_pct", 0.3, 6, 2, in_languages("Humus %", "Гумус, %", "Humus %", "Хумус %")),
    Property("caco3_pct", 0.5, 25, 2, in_languages("CaCO3 %", "Карбонаты, %", "CaCO3 %", "CaCO3 %")),
    Property("silt_pct", 10, 45, 1, in_languages("Silt %", "Пыль, %", "Prah %", "Прах %")),
    Property("clay_pct", 5, 48, 2, in_languages("Clay %", "Ил, %", "Glina %", "Глина %")),
)
PROFILE = in_languages("Profile", "Разрез", "Profil", "Профил")
DEPTH = in_languages("Depth cm", "Глубина, см", "Dubina cm", "Дубина cm")
PROSE = in_languages(
    "The pit lies on a gentle slope, 240 m above the sea.",
    "Почва развита на пологом склоне, под лугом.",
    "Zemljiste je na blagoj padini, pod livadom.",
    "Земљиште је на благој падини, под ливадом.",
)


class Quality(NamedTuple):
    """How a page was scanned."""

    dpi: int
    blur: float  # in pixels of the scan
    grain: float  # the standard deviation of the grey values
    faintest_ink: float  # 1 is black
    speck_count: int
    white_from: float | None = None  # share of the paper's brightness, in a scan that is only black and white


QUALITIES = {
    "clean": Quality(dpi=200, blur=0.5, grain=3, faintest_ink=0.85, speck_count=0),
    "grey": Quality(dpi=200, blur=0.7, grain=9, faintest_ink=0.55, speck_count=40),
    "photocopy": Quality(dpi=200, blur=0.6, grain=10, faintest_ink=0.9, speck_count=120, white_from=0.76),
    "thin photocopy": Quality(dpi=200, blur=0.6, grain=10, faintest_ink=0.9, speck_count=120, white_from=0.62),
    "150 dpi": Quality(dpi=150, blur=0.7, grain=9, faintest_ink=0.55, speck_count=40),
    "faded": Quality(dpi=200, blur=1.2, grain=14, faintest_ink=0.35, speck_count=300),
    "100 dpi": Quality(dpi=100, blur=0.6, grain=8, faintest_ink=0.6, speck_count=40),
}


@dataclass(frozen=True)
class Style:
    """What a page looks like."""

    font: str
    language: str
    layout: str
    quality: str
    quarter_turns: int = 0


@dataclass(frozen=True)
class SyntheticPage:
    """A scan, and what is printed on it."""

    data: bytes  # a JPEG file, or a PNG file if it is black and white
    suffix: str
    values: dict[tuple[str, int, int, str], float]  # by label, top, bottom and property


def style_for(seed: int, qualities: tuple[str, ...]) -> Style:
    """Consecutive seeds run through the fonts, languages, layouts and qualities."""
    language = LANGUAGES[seed % len(LANGUAGES)]
    fonts = CYRILLIC_FONTS if language in ("ru", "sr-Cyrl") else LATIN_FONTS
    return Style(
        font=fonts[(seed + seed // len(LANGUAGES)) % len(fonts)],
        language=language,
        layout=LAYOUTS[seed % len(LAYOUTS)],
        quality=qualities[seed % len(qualities)],
        quarter_turns=seed // 7 % 4 if seed % 7 == 0 else 0,
    )


class Printer:
    """Prints the profiles of one page from the top down. It measures in points."""

    def __init__(self, style: Style, rng: np.random.Generator) -> None:
        self.style = style
        self.rng = rng
        self.size = rng.uniform(9, 11.5)
        self.font = ImageFont.truetype(FONT_FOLDER / f"{style.font}.ttf", self.size * PIXELS_PER_POINT)
        self.row_height = self.size * rng.uniform(1.45, 1.9)
        self.anchor = rng.choice(["l", "m", "r"])
        self.ink = Image.new("L", [round(side * PIXELS_PER_POINT) for side in PAGE_POINTS])
        self.draw = ImageDraw.Draw(self.ink)
        self.y = float(MARGIN_POINTS)
        self.values: dict[tuple[str, int, int, str], float] = {}
        self.properties = list(PROPERTIES)
        while sum(self.column_widths()) > PAGE_POINTS[0] - 2 * MARGIN_POINTS:
            self.properties.pop(rng.integers(len(self.properties)))

    def headers(self) -> list[str]:
        language = self.style.language
        label = [PROFILE[language]] if self.style.layout == "one table" else []
        return [*label, DEPTH[language], *(column.headers[language] for column in self.properties)]

    def column_widths(self) -> list[float]:
        return [self.font.getlength(header) / PIXELS_PER_POINT + 1.9 * self.size for header in self.headers()]

    def print_page(self, profile_count: int) -> None:
        first_label = int(self.rng.integers(1, 900))
        labels = [str(first_label + index) for index in range(profile_count)]
        if self.style.layout == "one table":
            self.print_table([[label, *row] for label in labels for row in self.profile_rows(label)])
        else:
            for label in labels:
                self.print_line(f"{PROFILE[self.style.language]} {label}")
                self.print_line(PROSE[self.style.language])
                self.print_table(self.profile_rows(label))
        self.print_text(str(self.rng.integers(2, 200)), PAGE_POINTS[0] / 2, PAGE_POINTS[1] - 30, anchor="m")

    def profile_rows(self, label: str) -> list[list[str]]:
        decimal_mark = "." if self.style.language == "en" else ","
        rows = []
        top = 0
        for _ in range(self.rng.integers(3, 6)):
            bottom = top + int(self.rng.integers(8, 40))
            row = [f"{top}-{bottom}"]
            for column in self.properties:
                if self.rng.random() < 0.05:
                    row.append(str(self.rng.choice(["", "-"])))
                    continue
                text = f"{self.rng.uniform(column.lowest, column.highest):.{column.decimals}f}"
                self.values[label, top, bottom, column.name] = float(text)
                row.append(text.replace(".", decimal_mark))
            rows.append(row)
            top = bottom
        return rows

    def print_line(self, text: str) -> None:
        self.print_text(text, MARGIN_POINTS, self.y + self.size, anchor="l")
        self.y += 1.7 * self.size

    def print_table(self, rows: list[list[str]]) -> None:
        edges = MARGIN_POINTS + np.cumsum([0, *self.column_widths()])
        row_tops = self.y + 4 + self.row_height * np.arange(len(rows) + 2)
        for row, top in zip([self.headers(), *rows], row_tops):
            for text, left, right in zip(row, edges, edges[1:]):
                x = {"l": left + 5, "m": (left + right) / 2, "r": right - 5}[self.anchor]
                self.print_text(text, x, top + self.row_height / 2 + 0.35 * self.size, anchor=self.anchor)
        if self.style.layout == "grid":
            for x in edges:
                self.print_rule(x, row_tops[0], x, row_tops[-1])
        if self.style.layout != "unruled":
            for y in row_tops if self.style.layout == "grid" else row_tops[[0, 1, -1]]:
                self.print_rule(edges[0], y, edges[-1], y)
        self.y = row_tops[-1] + 1.5 * self.size

    def print_text(self, text: str, x: float, baseline: float, *, anchor: str) -> None:
        """A typewriter sets each cell a little higher or lower."""
        if self.style.font in TYPEWRITER_FONTS:
            baseline += self.rng.uniform(-0.8, 0.8)
        darkness = round(255 * self.rng.uniform(QUALITIES[self.style.quality].faintest_ink, 1))
        position = (x * PIXELS_PER_POINT, baseline * PIXELS_PER_POINT)
        self.draw.text(position, text, fill=darkness, font=self.font, anchor=f"{anchor}s")

    def print_rule(self, *ends: float) -> None:
        self.draw.line([end * PIXELS_PER_POINT for end in ends], fill=220, width=3)


def make_page(seed: int, style: Style, profile_count: int = 4) -> SyntheticPage:
    rng = np.random.default_rng(seed)
    printer = Printer(style, rng)
    printer.print_page(profile_count)
    quality = QUALITIES[style.quality]
    scan = scanned(printer.ink, quality, rng).rotate(90 * style.quarter_turns, expand=True)
    file = io.BytesIO()
    scan.save(file, "PNG" if quality.white_from else "JPEG", dpi=(quality.dpi, quality.dpi), quality=70)
    return SyntheticPage(file.getvalue(), ".png" if quality.white_from else ".jpg", printer.values)


def scanned(ink: Image.Image, quality: Quality, rng: np.random.Generator) -> Image.Image:
    """Askew, blurred, grainy and speckled, on paper that darkens towards the binding."""
    draw = ImageDraw.Draw(ink)
    for centre in rng.uniform(0, ink.size, (quality.speck_count, 2)):
        draw.circle(centre.tolist(), radius=rng.uniform(0.5, 2.5), fill=int(rng.integers(100, 255)))
    size = [round(side * quality.dpi / DRAWING_DPI) for side in ink.size]
    ink = ink.resize(size, Image.Resampling.BOX).rotate(rng.uniform(-2.5, 2.5), Image.Resampling.BICUBIC)
    darkness = np.asarray(ink.filter(ImageFilter.GaussianBlur(quality.blur)), np.float32) / 255
    paper = rng.uniform(195, 245) - rng.uniform(0, 50) * np.exp(-np.linspace(0, 6, size[0], dtype=np.float32))
    grey = paper * (1 - 0.9 * darkness) + quality.grain * rng.standard_normal(darkness.shape, np.float32)
    if quality.white_from:
        return Image.fromarray(grey > quality.white_from * paper)
    return Image.fromarray(grey.clip(0, 255).astype(np.uint8))
