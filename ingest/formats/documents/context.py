"""Follows a document's headings, to know at each table which profile it is about."""

from dataclasses import dataclass, field

from soilbook.config.spelling import label_key
from soilbook.ingest.formats.documents.content import Line, first_page
from soilbook.ingest.formats.documents.statements import LabelSource, Statement, read_statements
from soilbook.ingest.formats.documents.terms import Terms

MAX_PAGES_TO_TABLE = 3  # from a profile's heading or from its last table
_MAX_LINES_ABOVE_HEADING = 3  # for a location or coordinates that come before the label


@dataclass(eq=False)
class Context:
    """What the text says about one profile."""

    facts: dict[str, Statement] = field(default_factory=dict)  # by field
    last_page: int | None = None  # with a fact or a table of it
    has_table: bool = False
    # The profile that a later sentence starts with. It counts for a table that cannot be this profile's.
    mentioned: "Context | None" = None

    def add(self, statement: Statement) -> None:
        """The first statement of a fact holds, unless a later one is more explicit."""
        known = self.facts.get(statement.field)
        if known is None or (statement.is_explicit and not known.is_explicit):
            self.facts[statement.field] = statement
        self.last_page = first_page([statement.value])

    def contradicts(self, statement: Statement) -> bool:
        known = self.facts.get(statement.field)
        return known is not None and statement.is_explicit and known.value.text != statement.value.text

    def has_label(self, label: str) -> bool:
        return "label" in self.facts and label_key(self.facts["label"].value.text) == label_key(label)


class ContextTracker:
    """The context at the current place in a document."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._context = Context()
        self._has_profile_headings = False
        self._lines_since_fact = 0

    def read(self, line: Line) -> None:
        self._lines_since_fact += 1
        for statement in read_statements(line, self._terms):
            if statement.field == "label":
                self._read_label(statement)
            else:
                self._read_fact(statement)
            self._lines_since_fact = 0

    def context_for_table(self, page: int | None) -> Context:
        last_page = (self._context.mentioned or self._context).last_page
        if page and last_page and page - last_page > MAX_PAGES_TO_TABLE:
            self._context = Context()
        self._context.has_table = True
        self._context.last_page = page
        return self._context

    def _read_label(self, statement: Statement) -> None:
        context = self._context
        if context.has_label(statement.value.text):
            context.mentioned = None
            return
        if statement.label_source is LabelSource.OTHER_HEADING and self._has_profile_headings:
            return
        if statement.label_source is LabelSource.SENTENCE:
            self._read_mention(statement)
            return
        self._has_profile_headings |= statement.label_source is LabelSource.HEADING
        is_unclaimed = "label" not in context.facts and not context.has_table
        if not (is_unclaimed and self._lines_since_fact <= _MAX_LINES_ABOVE_HEADING):
            self._context = Context()
        self._context.mentioned = None
        self._context.add(statement)

    def _read_mention(self, statement: Statement) -> None:
        """Between a heading and its first table, a sentence about another profile is only a comparison."""
        if "label" in self._context.facts and not self._context.has_table:
            return
        mentioned = Context()
        mentioned.add(statement)
        if self._has_profile_headings:
            self._context.mentioned = mentioned
        else:
            self._context = mentioned

    def _read_fact(self, statement: Statement) -> None:
        if self._context.mentioned:
            self._context.mentioned.add(statement)
            return
        is_settled = self._context.has_table or "label" not in self._context.facts
        if is_settled and self._context.contradicts(statement):
            self._context = Context()
        self._context.add(statement)
