"""Checks that the tables of an archive do not give one property by different methods."""

from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Table


def check_methods(archive: Archive, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Warns once of each further method of a property, at the first table that has it."""
    tables_by_property: dict[str, dict[str, Table]] = {}  # the first table of each method
    for table in archive.tables:
        for name in table.measured:
            column = table.columns.get(name)
            if column and column.method and name in vocabulary.properties:
                tables_by_property.setdefault(name, {}).setdefault(column.method, table)
    for name, table_of_method in tables_by_property.items():
        methods = list(table_of_method)
        for index, method in enumerate(methods):
            other_method = next((earlier for earlier in methods[:index] if _differ(earlier, method)), None)
            if other_method is None:
                continue
            other_place = table_of_method[other_method].place(name)
            message = say(
                '{title} is measured by "{method}" here, but by "{other_method}" in {place}. A map would mix the two. '
                'To leave one out, give its header the meaning "ignore" in `columns`.',
                title=vocabulary.title(name),
                method=method,
                other_method=other_method,
                place=other_place,
            )
            place = table_of_method[method].place(name)
            yield Finding("methods_mixed", place, message, fields=(name,), related=(other_place,))


def _differ(method: str, other_method: str) -> bool:
    """A method that only says less, as "Bray" does beside "Bray 2", or "water" beside "1:2.5", may be the same."""
    for words, other_words in zip(_names_and_figures(method), _names_and_figures(other_method)):
        if not (words <= other_words or other_words <= words):
            return True
    return False


def _names_and_figures(method: str) -> tuple[set[str], set[str]]:
    words = set(method.lower().replace(",", " ").split())
    names = {word for word in words if word[0].isalpha()}
    return names, words - names
