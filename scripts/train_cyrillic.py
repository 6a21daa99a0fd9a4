"""Makes the weights of the network that reads Cyrillic print (ingest/formats/documents/ocr/cyrillic.py).

    python scripts/train_cyrillic.py FOLDER_OF_FONTS

It prints random words in each font that has Cyrillic letters, spoils them as a scanner does, and fits the network.
The weights in the repository come from Debian's fonts-cmu, -firacode, -freefont-ttf, -go, -liberation, -noto-mono,
-oldstandard, -open-sans, -paratype, -roboto-slab and -urw-base35. DejaVu and STIX are left out, so that
benchmarks/scans.py is scored on fonts that the network has not seen.
"""

import re
import sys
from pathlib import Path

import cv2
import numpy as np
from fontTools.ttLib import TTFont
from PIL import Image, ImageDraw, ImageFont
from sklearn.neural_network import MLPClassifier

from soilbook.ingest.formats.documents.ocr.cyrillic import CLASSES, LETTERS, SIGNS, WEIGHTS_FILE, sliding_windows

WORDS_PER_ROUND = 2_000
LEARNING_RATES = [2e-3] * 20 + [1e-3] * 10 + [4e-4] * 8 + [1e-4] * 4  # one for each round
HIDDEN_LAYERS = (320, 160)
FONT_PIXELS = 30
BASELINE = 38
LEFT_OUT = re.compile("DejaVu|STIX|Italic|Oblique|Light|Thin|Extra|Black|Smallcaps|Z003", re.IGNORECASE)
COMMON_LETTERS = "аеиноратслвкмупгд"


class Typeface:
    """The picture and the width of each character in one font."""

    def __init__(self, path: Path) -> None:
        font = ImageFont.truetype(path, FONT_PIXELS)
        codes = TTFont(path, lazy=True).getBestCmap() or {}
        style = " ".join(name or "" for name in font.getname())
        self.is_usable = ord("ж") in codes and not LEFT_OUT.search(f"{path.name} {style}")
        self.glyphs = {}
        self.widths = {}
        for character in CLASSES[1:]:
            if self.is_usable and ord(character) in codes:
                picture = Image.new("L", (60, 56))
                ImageDraw.Draw(picture).text((8, BASELINE), character, fill=255, font=font, anchor="ls")
                self.glyphs[character] = np.asarray(picture, np.float32) / 255
                self.widths[character] = font.getlength(character)


def random_word(rng: np.random.Generator) -> str:
    word = "".join(rng.choice(list(LETTERS + COMMON_LETTERS * 2), rng.integers(1, 9)))
    word = rng.choice([word, word.capitalize(), word.upper()], p=[0.45, 0.4, 0.15])
    digits = str(rng.integers(10 ** rng.integers(1, 4)))
    sign = rng.choice(list(SIGNS[10:] + ".,,"))
    patterns = [word, word + sign, sign + word, f"({word})", word[:3] + sign + digits, digits + word[:1], sign]
    return str(rng.choice(patterns, p=[0.56, 0.22, 0.04, 0.03, 0.08, 0.05, 0.02]))


def print_word(word: str, typeface: Typeface, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The word's ink, and the column of each character's middle."""
    ink = np.zeros((56, 50 * len(word) + 60), np.float32)
    spacing = rng.uniform(-0.7, 2.5)
    left = 4.0
    middles = []
    for character in word:
        glyph = np.roll(typeface.glyphs[character], round(rng.normal(0, 0.4)), axis=0)
        ink[:, round(left) : round(left) + 60] += glyph
        columns = np.flatnonzero(glyph.max(axis=0) > 0.3)
        middles.append(round(left) + (columns[0] + columns[-1]) / 2)
        left += typeface.widths[character] + spacing
    stretch = rng.uniform(0.82, 1.18)
    ink = cv2.resize(ink[:, : round(left) + 20].clip(max=1), None, fx=stretch, fy=1)
    return spoil(ink, rng), np.array(middles) * stretch


def spoil(ink: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Makes the strokes thicker or thinner, ragged, blurred and grainy."""
    if rng.random() < 0.5:
        ragged = cv2.GaussianBlur(ink + rng.uniform(0, 0.3) * rng.standard_normal(ink.shape, np.float32), (0, 0), 0.8)
        ink = ((ragged / ragged.max() - rng.uniform(0.18, 0.58)) * 5 + 0.5).clip(0, 1)
    grain = rng.uniform(0, 0.15) * rng.standard_normal(ink.shape, np.float32)
    ink = cv2.GaussianBlur(ink + grain, (0, 0), rng.uniform(0.7, 1.6))
    return (ink / np.percentile(ink[ink > 0.4 * ink.max()], 85)).clip(0, 1).astype(np.float32)


def examples(typefaces: list[Typeface], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Windows with a character in their middle, and about as many without, and the class of each."""
    all_pixels = []
    all_classes = []
    for _ in range(WORDS_PER_ROUND):
        typeface = typefaces[rng.integers(len(typefaces))]
        word = "".join(character for character in random_word(rng) if character in typeface.glyphs) or "а"
        ink, middles = print_word(word, typeface, rng)
        windows = sliding_windows(ink)
        distances = np.abs(np.arange(len(windows.pixels))[:, None] - middles * windows.scale)
        nearest = np.array([CLASSES.index(character) for character in word])[distances.argmin(axis=1)]
        is_on_character = distances.min(axis=1) < 1.1
        is_between = (distances.min(axis=1) > 1.9) & (rng.random(len(distances)) < 0.3)
        all_pixels.append(windows.pixels[is_on_character | is_between])
        all_classes.append(np.where(is_on_character, nearest, 0)[is_on_character | is_between])
    return np.concatenate(all_pixels), np.concatenate(all_classes)


def main(font_folder: Path) -> None:
    typefaces = [Typeface(path) for path in sorted(font_folder.rglob("*.[ot]tf"))]
    typefaces = [typeface for typeface in typefaces if typeface.is_usable]
    print(f"{len(typefaces)} fonts")
    rng = np.random.default_rng(0)
    network = MLPClassifier(HIDDEN_LAYERS, batch_size=256, learning_rate_init=LEARNING_RATES[0], random_state=0)
    for round_number, learning_rate in enumerate(LEARNING_RATES):
        pixels, classes = examples(typefaces, rng)
        if round_number:
            print(f"{network.score(pixels[:5000], classes[:5000]):.1%} of new windows are right", flush=True)
            network._optimizer.learning_rate_init = learning_rate  # scikit-learn has no schedule for Adam
        network.partial_fit(pixels, classes, classes=np.arange(len(CLASSES)))
    arrays = [array.astype(np.float16) for layer in zip(network.coefs_, network.intercepts_) for array in layer]
    np.savez_compressed(WEIGHTS_FILE, *arrays)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
