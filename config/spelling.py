"""Makes text comparable across scripts, diacritics, letter case and look-alike letters."""

import re
import unicodedata
from functools import lru_cache

_CYRILLIC = "абвгдђежзијклљмнњопрстћуфхцчџшѓќѕйыэюяёщіъь"
_LATIN = "a b v g d dj e z z i j k l lj m n nj o p r s t c u f h c c dz s g k dz j y e ju ja e sc i"
_BY_SOUND = str.maketrans(dict(zip(_CYRILLIC, [*_LATIN.split(), "", ""], strict=True)) | {"đ": "dj", "ð": "dj"})
_BY_SHAPE = str.maketrans("АВЕКМНОРСТУХЈІЅаекмнорсухјіѕ", "ABEKMHOPCTYXJISaekmhopcyxjis")
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−﹣", "-") | dict.fromkeys("\u200b\ufeff\u00ad", ""))


def tidy(text: str) -> str:
    """One kind of dash, single spaces, and plain digits for raised and lowered ones."""
    return " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).split())


@lru_cache(maxsize=1 << 16)
def latin(text: str) -> str:
    """Lower-case Latin letters without diacritics; punctuation stays."""
    letters = unicodedata.normalize("NFKD", tidy(text).lower().translate(_BY_SOUND))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def by_shape(text: str) -> str:
    """Cyrillic letters as the Latin ones that they look like: Cyrillic "рН" is "pH"."""
    return text.translate(_BY_SHAPE)


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """Letters and digits only: "Kolašin 1", "Колашин 1" and "kolasin1" are equal."""
    return re.sub(r"[\W_]", "", latin(text))


def place_key(text: str) -> str:
    """As `fold`, and also blind to "đ" typed as "dj" or "d"."""
    return fold(text).replace("dj", "d")


@lru_cache(maxsize=1 << 16)
def label_key(text: str) -> str:
    """As `fold`, but a mark between digits counts: "14.1" and "141" are different pits."""
    return "".join(re.findall(r"[^\W_]|(?<=\d)\.(?=\d)", re.sub(r"(?<=\d)[\W_]+(?=\d)", ".", latin(text))))


def quoted(name: str) -> str:
    """As an SQL identifier."""
    return '"' + name.replace('"', '""').replace("\0", "") + '"'


def number_text(value: float) -> str:
    """A number as a person would type it, without binary noise."""
    return f"{value:.12g}"
