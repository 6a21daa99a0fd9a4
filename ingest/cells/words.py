"""The vocabulary's special words, ready to be looked up."""

import re
from functools import cache

from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import fold, latin, tidy
from soilbook.ingest.cells.ditto import is_ditto


def _key(word: str) -> str:
    key = latin(word).replace(" ", "")
    return key.rstrip(".") or key


def _letters(word: str) -> str:
    """Keeps the script, since the Cyrillic С is north and the Latin S is south."""
    return re.sub(r"[. ]", "", word.lower())


class Words:
    def __init__(self, vocabulary: Vocabulary) -> None:
        words = vocabulary.words
        self._meanings = {
            _key(word): kind.replace("_", " ")
            for kind in ("missing", "trace", "not_detected", "ditto")
            for word in words[kind]
        }
        self._markers = {fold(word): kind for kind in ("page", "section", "square") for word in words[kind]}
        self.summary = {fold(word) for word in words["summary"]}
        self.codes = {float(code) for code in words["missing_codes"]}
        self.months = {
            latin(name): index % 12 + 1 for index, names in enumerate(words["months"]) for name in names.split()
        }
        self.deeper, self.to = ("|".join(re.escape(latin(word)) for word in words[kind]) for kind in ("deeper", "to"))
        self._hemispheres = {
            _letters(word): side for side in ("north", "south", "east", "west") for word in words[side]
        }
        self.angle_parts = {
            fold(word): part for part in ("degrees", "minutes", "seconds", "hemisphere") for word in words[part]
        }
        self.geographic = {fold(word) for word in words["geographic"]}
        self.coordinate_filler = {fold(word) for word in words["coordinate_filler"]}

    def hemisphere(self, text: str) -> str | None:
        """ "north", "south", "east" or "west", if the text says so."""
        return self._hemispheres.get(_letters(text))

    def quadrant(self, text: str) -> dict[str, str]:
        """The letter of each axis in a text such as "SW" or "N/E"; nothing if it is no such text."""
        match = re.fullmatch(r"([NS])\W*([EWOL])", text.upper())
        return {"y": match[1], "x": match[2]} if match else {}

    def meaning(self, text: str) -> str | None:
        """ "missing", "trace", "not detected" or "ditto", if the tidied text says so."""
        return self._meanings.get(_key(text)) or ("ditto" if is_ditto(text) else None)

    def markers(self, text: str) -> dict[str, str]:
        """What a marker such as "Sekcija Kolašin 1, kvadrat G7" sets; nothing if the text is no marker."""
        found: dict[str, str] = {}
        kind, words = None, re.findall(r"[^\W\d_]+|\d+|\W+", tidy(text).strip("-()[] "))
        while words:
            for length in (3, 1):  # a marker may be two words with a space between
                if (starts := self._markers.get(fold("".join(words[:length])))) and words[0].isalpha():
                    kind, found[starts], words = starts, "", words[length:]
                    break
            else:
                if kind is None:
                    return {}
                found[kind] += words.pop(0)
        found = {kind: value.strip(' .,:;-"„“”()') for kind, value in found.items()}
        if page := re.fullmatch(r"(?:(?:br|broj|no|бр|број)\W*)?(\d{1,5})", found.get("page", "0"), re.IGNORECASE):
            if "page" in found:
                found["page"] = page[1]
            return found if all(0 < len(value.split()) <= 4 for value in found.values()) else {}
        return {}


words_of = cache(Words)
