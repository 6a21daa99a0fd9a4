"""Looks up the words that show how a table is laid out, which config/vocabulary/shape_words.toml lists."""

from functools import cache

from soilbook.config.lexicon import FOLDER, Vocabulary
from soilbook.config.spelling import text_key
from soilbook.config.toml_files.reading import read_toml


class ShapeWords:
    """Each attribute is a set of words, as `text_key` folds them. Get it from `shape_words_of`."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        lists = read_toml(FOLDER / "shape_words.toml")

        def keys(name: str) -> frozenset[str]:
            return frozenset(map(text_key, (*lists[name], *vocabulary.words.get(name, ()))))

        self.comment = keys("comment_row")
        self.unit = keys("unit_title")
        self.method = keys("method_title")
        self.property = keys("property_title")
        self.result = keys("result_title")
        self.replicate = keys("replicate")
        self.mean = keys("replicate_mean")
        self.scatter = keys("replicate_scatter")
        self.horizon = keys("horizon_word")
        self.number = keys("number_word")


shape_words_of = cache(ShapeWords)
