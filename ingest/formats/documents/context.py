"""Follows a document's headings, to know at each table which profile it is about."""

from dataclasses import dataclass, field

from soilbook.config.spelling import label_key
from soilbook.ingest.formats.documents.content import Line, first_page
from soilbook.ingest.formats.documents.statements import LabelSource, Statement, read_statements
from soilbook.ingest.formats.documents.terms import Terms

_MAX_PAGES_TO_TABLE = 3  # from a profile's heading or from its last table
_MAX_LINES_ABOVE_HEADING = 3  # for a location or coordinates that come before the label


@dataclass(eq=False)
class Context:
    """What the text says about one profile. Its facts no longer change once it has a table."""

    facts: dict[str, Statement] = field(default_factory=dict)  # by field
    last_page: int | None = None  # with a fact or a row of it
    table_keys: set[str] = field(default_factory=set)  # one for each header that stands under it

    def add(self, statement: Statement) -> None:
        """The first statement of a fact holds, unless a later one is more explicit."""
        known = self.facts.get(statement.field)
        if known is None or (statement.is_explicit and not known.is_explicit):
            self.facts[statement.field] = statement
        self.last_page = first_page([statement.value])

    def has(self, statement: Statement) -> bool:
        known = self.facts.get(statement.field)
        return known is not None and label_key(known.value.text) == label_key(statement.value.text)

    @property
    def awaits_table(self) -> bool:
        return "label" in self.facts and not self.table_keys


class ContextTracker:
    """The context at the current place in a document."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._current = Context()
        self._unclaimed = Context()  # what was said since the last table, and under no new heading
        self._has_profile_headings = False
        self._lines_since_fact = 0

    def read(self, line: Line) -> None:
        self._lines_since_fact += 1
        for statement in read_statements(line, self._terms):
            if statement.field == "label":
                self._read_label(statement)
            elif self._current.awaits_table:
                self._current.add(statement)
            elif "label" in self._unclaimed.facts or not self._current.has(statement):
                self._unclaimed.add(statement)
            self._lines_since_fact = 0

    def _read_label(self, statement: Statement) -> None:
        source = statement.label_source
        if self._current.has(statement) or (source is LabelSource.OTHER_HEADING and self._has_profile_headings):
            return
        # Between a heading and its first table, a sentence about another profile is only a comparison.
        if source is LabelSource.SENTENCE and self._current.awaits_table:
            return
        is_just_above = "label" not in self._unclaimed.facts and self._lines_since_fact <= _MAX_LINES_ABOVE_HEADING
        context = self._unclaimed if is_just_above else Context()
        context.add(statement)
        if source is LabelSource.SENTENCE and self._has_profile_headings:
            self._unclaimed = context
        else:
            self._current = context
            self._unclaimed = Context()
        self._has_profile_headings |= source is LabelSource.HEADING

    def start_table(self, table_key: str) -> None:
        """What was said under no heading counts for the table if the current profile has one like it already."""
        unclaimed = self._unclaimed
        current = self._current
        if unclaimed.facts and (table_key in current.table_keys or "label" not in current.facts):
            if set(unclaimed.facts) == {"depth"}:  # a further sample of the same profile
                unclaimed.facts = current.facts | unclaimed.facts
            self._current = unclaimed
        self._unclaimed = Context()

    def context_of_row(self, table_key: str, page: int | None) -> Context:
        last_page = self._current.last_page
        if page and last_page and page - last_page > _MAX_PAGES_TO_TABLE:
            self._current = Context()
        self._current.table_keys.add(table_key)
        self._current.last_page = page
        return self._current

    def is_current(self, context: Context) -> bool:
        return context is self._current and not self._unclaimed.facts
