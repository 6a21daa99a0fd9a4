"""Judges a header by the other headers of its table."""

import re
from collections import Counter
from collections.abc import Iterable

from soilbook.config.spelling import by_shape, text_key
from soilbook.ingest.tables.evidence.sample import TableSample
from soilbook.ingest.tables.headers.codes import find_misleading_codes, match_shared_codes
from soilbook.ingest.tables.headers.heading import Heading, Match, Rank
from soilbook.ingest.tables.headers.matcher import matcher_of

_MIN_ANIONS = 2  # chloride or sulphate alone is also measured as a nutrient
_CATIONS = ("ca", "mg", "k", "na")
_ION_REACH = 6  # how many columns away from an anion the cations of its extract may stand
_OXIDE_REACH = 2  # how many columns away another oxide may stand
_EVERYDAY_SUBSTANCES = ("ph", "c", "n", "salts", "acidity")  # they say nothing about a table's other symbols
_MIN_ROCK_ELEMENTS = 3
_HEAVY_METALS = ("cr", "ni", "pb", "cd", "as", "hg")
_FIRST_WORD = re.compile(r"[^\W_]+")


def apply_shared_codes(table: TableSample) -> None:
    """Among SOTER's codes, "TOTC" is organic carbon in g/kg. A unit in the header, and a legend, still hold."""
    matcher = matcher_of(table.vocabulary)
    coded = match_shared_codes([heading.text for heading in table.headings], table.vocabulary)
    for position in coded.keys() & table.open_positions():
        match = coded[position]
        if by_header := next(iter(table.matches[position]), None):
            is_explained_otherwise = by_header.field != match.field and matcher.legend_entry(table.headings[position])
            if by_header.unit or is_explained_otherwise:
                continue
            if by_header.field == match.field and by_header.is_whole:
                match = match._replace(order=by_header.order, is_whole=True)
        table.matches[position] = [match]


def drop_misleading_codes(table: TableSample) -> None:
    """Among SOTER's codes, "SSO4" is no extractable sulphur. A whole spelling holds unless a code names its field."""
    misleading = find_misleading_codes([heading.text for heading in table.headings], table.vocabulary)
    fields = Counter(matches[0].field for matches in table.matches if matches)
    for position in misleading.intersection(table.open_positions()):
        table.matches[position] = [
            match for match in table.matches[position] if match.is_whole and fields[match.field] == 1
        ]


def drop_ions_of_water_extract(table: TableSample) -> None:
    """Beside bicarbonate, chloride and sulphate, a bare "Ca" is the soluble ion, for which there is no property.

    If the table has a cation twice, a column that stands far from the anions is not.
    """
    cations = [position for position in table.open_positions() if any(map(_is_bare_cation, table.matches[position]))]
    if not cations:
        return
    formulas = [_formula(heading, table.vocabulary.parts.anions) for heading in table.headings]
    if len(set(formulas) - {None}) < _MIN_ANIONS:
        return
    anions = [position for position, formula in enumerate(formulas) if formula]
    substances = {position: next(filter(_is_bare_cation, table.matches[position])).substance for position in cations}
    near = [position for position in cations if any(abs(position - anion) <= _ION_REACH for anion in anions)]
    near_substances = {substances[position] for position in near}
    for position in cations:
        if position in near or substances[position] not in near_substances:
            table.matches[position] = []


def _is_bare_cation(match: Match) -> bool:
    return match.substance in _CATIONS and not match.has_form


def _formula(heading: Heading, formulas: Iterable[str]) -> str | None:
    """The formula with which a line of the header starts. A charge may follow it, as in "SO42-"."""
    for line in heading.lines:
        if first_word := _FIRST_WORD.search(line):
            keys = (text_key(first_word[0]), text_key(by_shape(first_word[0])))
            for formula in formulas:
                if text_key(formula) in keys or f"{text_key(formula)}2" in keys:
                    return formula
    return None


def read_oxides_as_totals(table: TableSample) -> None:
    """Among SiO₂ and Al₂O₃, a "P2O5" with no unit is a total content in per cent, and not available phosphorus."""
    substances = table.vocabulary.substances
    oxides = {substance.oxide_property: name for name, substance in substances.items() if substance.oxide_property}
    for position in table.open_positions():
        match = next(iter(table.matches[position]), None)
        if match is None or match.field not in oxides or match.unit or match.method:
            continue
        beside = table.headings[max(position - _OXIDE_REACH, 0) : position + _OXIDE_REACH + 1]
        if any(_formula(heading, table.vocabulary.parts.oxides) for heading in beside):
            substance = substances[oxides[match.field]]
            total = Match(Rank.SURE, match.order, substance.forms["total"], unit="%", is_whole=False, is_guess=True)
            table.matches[position] = [total._replace(scale=substance.element_share)]


def read_elements_as_totals(table: TableSample) -> None:
    """Among elements such as zirconium, which no extraction for plants reports, a bare "Ca" is a total content."""
    likeliest = {position: table.matches[position][0] for position in table.open_positions() if table.matches[position]}
    bare = {
        position: match.substance for position, match in likeliest.items() if match.substance and not match.has_form
    }
    if not bare:
        return
    symbols = {_formula(heading, table.vocabulary.parts.rock_elements) for heading in table.headings} - {None}
    if len(symbols) < _MIN_ROCK_ELEMENTS:
        return
    for position, substance in bare.items():
        total = table.vocabulary.substances[substance].forms.get("total")
        if totals := [match for match in table.matches[position] if match.field == total]:
            table.matches[position] = totals


def read_co_as_carbon(table: TableSample) -> None:
    """In capitals, and with no other heavy metal in the table, "CO" is "carbono orgánico" and not cobalt."""
    substances = {match.substance for matches in table.matches for match in matches}
    if "co" not in substances or not substances.isdisjoint(_HEAVY_METALS):
        return
    for position in table.open_positions():
        match = next(iter(table.matches[position]), None)
        if match and match.substance == "co" and table.headings[position].text.startswith("CO"):
            is_trace_unit = match.unit is not None and table.factor(match) <= 1
            if not is_trace_unit:
                carbon = Match(Rank.WEAK, match.order, "organic_c_pct", unit=match.unit, is_whole=False, is_guess=True)
                table.matches[position] = [carbon]


def drop_names_without_company(table: TableSample) -> None:
    """A bare "B" is boron only among other elements, and "value" is Munsell's only beside a hue."""
    all_matches = [match for matches in table.matches for match in matches]
    fields = {match.field for match in all_matches}
    elements = {match.substance for match in all_matches} - {None, *_EVERYDAY_SUBSTANCES}

    def has_company(match: Match) -> bool:
        beside = table.vocabulary.field(match.field).beside
        if beside and match.rank == Rank.WEAK and not match.is_whole and fields.isdisjoint(beside):
            return False
        return len(elements - {match.substance}) >= match.company

    table.matches = [list(filter(has_company, matches)) for matches in table.matches]
