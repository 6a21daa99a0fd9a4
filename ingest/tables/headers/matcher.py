"""Tells which fields a header may name: by a whole spelling, by a code, by its parts, or by a legend."""

import re
from functools import lru_cache

from soilbook.config.lexicon import Vocabulary, standard_vocabulary
from soilbook.config.spelling import latin, text_key
from soilbook.ingest.cells.inches import unit_in_header
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.tables.headers.axes import axis_named
from soilbook.ingest.tables.headers.codes import match_unique_code
from soilbook.ingest.tables.headers.heading import PARTS_ORDER, QUALIFIED_AXIS_ORDER, Heading, Match, Rank
from soilbook.ingest.tables.headers.legend import LegendEntry, WorkbookVocabulary
from soilbook.ingest.tables.headers.particle_sizes import find_particle_size
from soilbook.ingest.tables.headers.parts import (
    Context,
    HeaderParts,
    context_in,
    is_no_value,
    split_off_author,
    take_apart,
)
from soilbook.ingest.tables.headers.phrases import Phrase, Role
from soilbook.ingest.tables.headers.properties import accepts_unit, matches_for, method_text
from soilbook.ingest.tables.headers.spellings import SpellingMatcher

# Where a description goes on from what is measured to how
_END_OF_NAME = re.compile(r"[,;:(\[]| - | (?:by|using|after|measured|determined|expressed|according|from|in|of the) ")
_CELSIUS = re.compile(r"[(\[]?° ?[CС][)\]]?")
_MIN_WORDS_IN_EXPLANATION = 3


class HeaderMatcher:
    """Matches headers with one vocabulary, and remembers the results. Get it from `matcher_of`."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._spellings = SpellingMatcher(vocabulary)
        self._units = unit_finder_of(vocabulary)
        self._legend: dict[str, LegendEntry] = {}
        self._stated_units: dict[str, str] = {}
        if isinstance(vocabulary, WorkbookVocabulary):
            self._legend = vocabulary.legend
            self._stated_units = vocabulary.stated_units
        self._matches: dict[Heading, list[Match]] = {}
        self._parts: dict[tuple[str, bool], list[HeaderParts]] = {}
        self._contexts: dict[str, Context] = {}

    def match(self, heading: Heading) -> list[Match]:
        """The fields that a header of one or more lines may name, the likeliest first."""
        if heading not in self._matches:
            stated_unit = self._stated_units.get(text_key(heading.text))
            matches = self._match_heading(heading, stated_unit)
            if entry := self.legend_entry(heading):
                matches = self._match_by_legend(heading, entry, own_matches=matches, stated_unit=stated_unit)
            matches = self._with_stated_unit(matches, stated_unit)
            self._matches[heading] = [self.with_imperial_unit(match, heading) for match in matches]
        return self._matches[heading]

    def match_text(self, text: str, *, allow_typos: bool = False) -> list[Match]:
        """The fields that a text may name wherever it stands. A lone letter such as "B" needs a header's neighbours."""
        matches = self._match_line(text, Context())
        if allow_typos and not matches:
            return self._match_typos(text, Context())
        return [match for match in matches if not (match.company and len(text) == 1)]

    def with_imperial_unit(self, match: Match, heading: Heading) -> Match:
        """Adds the unit of a depth that is headed "(in)" or with a mark for inches or feet."""
        if match.unit or self.vocabulary.field(match.field).quantity != "length":
            return match
        return match._replace(unit=unit_in_header(heading.lines_with_group_title))

    def is_particle_size(self, text: str) -> bool:
        """Whether the text is a header such as "<0.002" or "0.02-0.2", although it looks like a value."""
        text = latin(text).replace(",", ".")
        size = find_particle_size(text, self.vocabulary)
        return size is not None and size.typed == text

    def legend_entry(self, heading: Heading) -> LegendEntry | None:
        if not self._legend:
            return None
        entries = (self._legend.get(text_key(text)) for text in (heading.text, *heading.lines))
        return next(filter(None, entries), None)

    def method_in(self, heading: Heading, name: str) -> str | None:
        """The method that a header names for a property, whatever its other words are."""
        context = context_in(heading.text, self.vocabulary, has_names=False)
        matches = self._match_parts(heading.text, Context())
        own_method = next((match.method for match in matches if match.field == name), None)
        return own_method or self._method_of(name, context)

    # Headers of several lines

    def _match_heading(self, heading: Heading, stated_unit: str | None) -> list[Match]:
        lines = heading.lines_with_group_title
        context = Context(stated_unit=stated_unit)
        matches = (
            self._match_whole_heading(heading)
            or self._match_parts_or_lower_lines(heading, context)
            or self._match_lower_lines(heading, context, allow_typos=True)
            or (self._match_axis(heading.lines[-1]) if len(heading.lines) > 1 else [])
            or self._match_with_author(heading.text, context)
        )
        if len(lines) > 1 and matches and is_no_value(self._context_in(" ".join(lines[:-1])).qualifiers):
            # An inherited title may have ended further left, and only contents have stocks.
            return [match for match in matches if not self._is_overruled_by_title(match, heading)]
        return matches

    def _is_overruled_by_title(self, match: Match, heading: Heading) -> bool:
        kind = self.vocabulary.field(match.field).kind
        return kind == "C" if heading.group_title else kind is not None

    def _match_whole_heading(self, heading: Heading) -> list[Match]:
        for lines in (heading.lines_with_group_title, heading.lines):
            text = " ".join(lines)
            if matches := self._match_spelling(text) or self._match_axis(text):
                return matches
        return []

    def _match_parts_or_lower_lines(self, heading: Heading, context: Context) -> list[Match]:
        """All the lines taken apart say more than the lower ones alone, but a project's own spellings win."""
        text = " ".join(heading.lines_with_group_title)
        by_parts = self._match_line(text, context)
        by_lower_lines = self._match_lower_lines(heading, context, allow_typos=False)
        if by_lower_lines and by_lower_lines[0].is_whole and self._is_projects_own(by_lower_lines[0].field):
            return by_lower_lines
        return _as_whole_if_in(by_parts, by_lower_lines) or by_lower_lines

    def _match_lower_lines(self, heading: Heading, context: Context, *, allow_typos: bool) -> list[Match]:
        """Leaves out ever more of the upper lines. They may name a group of columns, and give its unit and method."""
        lines = heading.lines_with_group_title
        title_lines = 1 if heading.is_in_group else 0
        fewest_left_out = 0 if allow_typos else 1  # all lines together were tried already, but not with typos
        for left_out in range(fewest_left_out, len(lines)):
            title = " ".join(lines[:left_out])
            text = " ".join(lines[left_out:])
            group = self._context_in(title)._replace(
                unit=self._units.split(title).unit, stated_unit=context.stated_unit
            )
            if matches := self._match_typos(text, group) if allow_typos else self._match_line(text, group):
                best_rank = Rank.PARTIAL if left_out > title_lines else Rank.SURE
                return [match._replace(rank=max(match.rank, best_rank)) for match in matches]
        return []

    def _match_axis(self, text: str) -> list[Match]:
        axis = axis_named(text, self.vocabulary)
        return [Match(Rank.SURE, QUALIFIED_AXIS_ORDER, axis)] if axis else []

    # One line

    def _match_line(self, text: str, context: Context) -> list[Match]:
        if _CELSIUS.fullmatch(text):  # a line of its own, which names no carbon
            return []
        whole = self._match_spelling(text)
        if not whole:
            return self._match_code(text) or self._match_parts(text, context)
        is_open_to_context = context.forms or context.methods or self.vocabulary.is_percent(context.unit)
        if is_open_to_context and self._names_substance(text) and not self._is_projects_own(whole[0].field):
            by_parts = self._match_parts(text, context)
            if by_parts or whole[0].rank > Rank.SURE:  # "pH" under "CaCl2", or "N" under "Leaf"
                return _as_whole_if_in(by_parts, whole)
        return [self._in_context(match, context) for match in whole]

    def _match_spelling(self, text: str) -> list[Match]:
        """A whole spelling, with the method that its parts name."""
        matches = self._spellings.match(text)
        if not any(match.field in self.vocabulary.properties or match.rank == Rank.WEAK for match in matches):
            return matches
        by_parts = self._match_parts(text, Context())
        if by_parts and self._is_only_symbol_left(matches) and by_parts[0].substance and by_parts[0].has_form:
            return _as_whole_if_in(by_parts, matches)
        methods = {match.field: match.method for match in by_parts}
        return [match._replace(method=methods.get(match.field)) for match in matches]

    def _is_only_symbol_left(self, matches: list[Match]) -> bool:
        """Without its filler, "C Walkley-Black" is only a weak "C". The filler then says what the column is."""
        oxides = {substance.oxide_property for substance in self.vocabulary.substances.values()}
        return not any(
            match.rank <= Rank.SURE or match.field in oxides or self._is_projects_own(match.field) for match in matches
        )

    def _match_code(self, text: str) -> list[Match]:
        if matches := match_unique_code(text, self.vocabulary):
            return matches
        words, unit = self._units.split(text)
        matches = match_unique_code("".join(words), self.vocabulary) if unit else []
        return [match._replace(unit=unit, is_guess=False) for match in matches if self._accepts(match, unit)]

    def _match_parts(self, text: str, context: Context, *, allow_typos: bool = False) -> list[Match]:
        best_by_field: dict[str, Match] = {}
        for parts in self._take_apart(text, allow_typos=allow_typos):
            for match in matches_for(parts, context, self.vocabulary):
                if match.field not in best_by_field or match.rank < best_by_field[match.field].rank:
                    best_by_field[match.field] = match
        matches = [match for match in best_by_field.values() if not self._only_ends_phrase(text, match)]
        return sorted(matches, key=lambda match: (match.rank, match.order))

    def _only_ends_phrase(self, text: str, match: Match) -> bool:
        """A bare "in SAR" is the last line of a header such as "Error in SAR". "in % clay" and "in KCl" say more."""
        is_bare = match.unit is None and match.method is None
        return text.startswith("in ") and is_bare and match.field in self.vocabulary.properties

    def _match_typos(self, text: str, context: Context) -> list[Match]:
        if _CELSIUS.fullmatch(text) or self._take_apart(text):  # all its words are right, and they name no property
            return []
        matches = [self._in_context(match, context) for match in self._spellings.match_typo(text)]
        if not matches:  # a bare symbol is too weak to be misspelt as well
            matches = [match for match in self._match_parts(text, context, allow_typos=True) if not match.company]
        properties = self.vocabulary.properties
        return [match._replace(rank=Rank.TYPO, is_guess=match.field in properties) for match in matches]

    def _match_with_author(self, text: str, context: Context) -> list[Match]:
        """Reads "Organic carbon Craft (%)" as a guess. It takes a sure chemical property, and a unit that suits it."""
        author, rest = split_off_author(text, self.vocabulary)
        if author is None:
            return []
        return [
            match._replace(rank=Rank.TYPO, order=PARTS_ORDER, method=author, is_guess=True)
            for match in self._match_parts(rest, context)
            if match.rank == Rank.SURE and match.has_form and match.unit
            if self.vocabulary.field(match.field).kind == "C"
        ]

    def _take_apart(self, text: str, *, allow_typos: bool = False) -> list[HeaderParts]:
        key = (text, allow_typos)
        if key not in self._parts:
            self._parts[key] = take_apart(text, self.vocabulary, allow_typos=allow_typos)
        return self._parts[key]

    def _context_in(self, text: str) -> Context:
        if text not in self._contexts:
            self._contexts[text] = context_in(text, self.vocabulary)
        return self._contexts[text]

    def _names_substance(self, text: str) -> bool:
        return any(parts.name.role in (Role.SUBSTANCE, Role.SYMBOL) for parts in self._take_apart(text))

    def _in_context(self, match: Match, context: Context) -> Match:
        if match.unit is None and self._accepts(match, context.unit):
            match = match._replace(unit=context.unit)
        if match.method is None and match.field in self.vocabulary.properties:
            match = match._replace(method=self._method_of(match.field, context))
        return match

    def _method_of(self, name: str, context: Context) -> str | None:
        return method_text(name, HeaderParts(Phrase(Role.FIELD, name)), context, self.vocabulary)

    def _accepts(self, match: Match, unit: str | None) -> bool:
        return accepts_unit(match.field, unit, self.vocabulary)

    def _is_projects_own(self, name: str) -> bool:
        return name in self.vocabulary.properties and name not in standard_vocabulary().properties

    # What a legend or the user says

    def _match_by_legend(
        self, heading: Heading, entry: LegendEntry, *, own_matches: list[Match], stated_unit: str | None
    ) -> list[Match]:
        """The legend's description overrules the header, unless that is a sure label, depth or coordinate."""
        by_header = own_matches[0] if own_matches else None
        words, legend_unit = self._units.split(entry.unit)
        unit = stated_unit or self._units.split(heading.text).unit or legend_unit
        if (
            by_header
            and by_header.rank <= Rank.SURE
            and (by_header.field in self.vocabulary.fields or self._is_projects_own(by_header.field))
        ):
            return [self._in_context(match, Context(unit=unit)) for match in own_matches]

        context = context_in(entry.method, self.vocabulary, has_names=False)._replace(unit=unit, stated_unit=unit)
        described = next(filter(None, (self._match_description(text, context) for text in entry.descriptions)), [])
        if (
            by_header
            and by_header.substance
            and described
            and described[0].substance not in (None, by_header.substance)
        ):
            return []  # "fe" is explained as magnesium, so one of the two is wrong
        if by_header and described and by_header.field in self._properties_by_method(described[0]):
            described = own_matches  # "P Bray" says more than "extractable phosphorus"
        matches = described or self._match_header_in_legend(heading, entry, context)
        if (
            by_header
            and by_header.unit
            and unit is None
            and matches
            and matches[0].field == by_header.field
            and not matches[0].unit
        ):
            matches = [by_header]  # a code's unit holds where the legend gives none
        if not described and by_header and by_header.field in self.vocabulary.fields:
            matches = [match for match in own_matches if match.field in self.vocabulary.fields] + matches

        has_foreign_unit = "/" in entry.unit and (legend_unit is None or bool(words)) and unit == legend_unit
        explained = []
        for match in matches:
            if not self.vocabulary.field(match.field).quantity:
                explained.append(match)
            elif self._accepts(match, unit) and not has_foreign_unit:  # such as "t/ha" or "mg/l"
                explained.append(match._replace(unit=unit or match.unit))
        explained = [match._replace(method=entry.method or match.method, is_whole=False) for match in explained]
        return _as_whole_if_in(explained, own_matches)

    def _properties_by_method(self, match: Match) -> list[str]:
        """The properties that single methods make of an extractable substance."""
        substance = self.vocabulary.substances.get(match.substance or "")
        if substance is None or match.field != substance.forms.get("extractable"):
            return []
        return list(substance.by_method.values())

    def _match_description(self, description: str, context: Context) -> list[Match]:
        """A long description is cut where it goes on to the method, and the rest is taken as its context."""
        if matches := self._match_line(description, context):
            return matches
        cut = _END_OF_NAME.search(description)
        if cut is None:
            return []
        rest = context_in(description[cut.start() :], self.vocabulary, has_names=False)
        if is_no_value(rest.qualifiers) or "flag" in rest.qualifiers:
            return []
        is_short = len(description[cut.start() :].split()) < _MIN_WORDS_IN_EXPLANATION
        if is_short and not (rest.methods or rest.unit):  # as in "LOI (clay)", it narrows the name down
            return []
        matches = self._match_line(description[: cut.start()], _joined(context, rest))
        # The rest was not understood word for word, and may change the meaning.
        return [match._replace(is_guess=True) for match in matches if match.field in self.vocabulary.properties]

    def _match_header_in_legend(self, heading: Heading, entry: LegendEntry, context: Context) -> list[Match]:
        """A description that names no field may still give the form, method or unit of what the header names."""
        described = self._context_in(" ".join(entry.descriptions))
        if is_no_value(described.qualifiers):
            return []
        matches = self._match_line(heading.text, _joined(context, described))
        return [match for match in matches if match.field in self.vocabulary.properties]

    def _with_stated_unit(self, matches: list[Match], header_unit: str | None) -> list[Match]:
        """The values are tested in the user's unit. A column that it does not suit is not the property after all."""
        revised = []
        for match in matches:
            unit = header_unit or self._stated_units.get(text_key(match.field))
            if unit is None or match.field not in self.vocabulary.properties:
                revised.append(match)
            elif self._accepts(match, unit):
                is_sure = match.rank <= Rank.SURE
                match = match._replace(is_whole=match.is_whole and is_sure, is_guess=match.is_guess and not is_sure)
                revised.append(match._replace(unit=unit))
            elif match.is_whole:
                revised.append(match)  # it is refused when it is read, with a list of the field's units
        return revised


matcher_of = lru_cache(maxsize=16)(HeaderMatcher)


def _as_whole_if_in(matches: list[Match], others: list[Match]) -> list[Match]:
    """A column needs no second name if a whole spelling gives it the same field."""
    whole_fields = {match.field for match in others if match.is_whole}
    return [match._replace(is_whole=True) if match.field in whole_fields else match for match in matches]


def _joined(first: Context, second: Context) -> Context:
    return first._replace(
        forms=first.forms or second.forms,
        methods=first.methods or second.methods,
        details=first.details or second.details,
        unit=first.unit or second.unit,
    )
