"""Finds signs of a detection limit that was typed as a plain number: zeros, or a pile-up on one low value."""

from collections import Counter
from collections.abc import Iterator

from soilbook.config.language import say
from soilbook.config.lexicon import Field, Vocabulary
from soilbook.db.findings import Finding
from soilbook.db.records import Archive, Table

# The commonest value is a pile-up if it meets all of these conditions.
MIN_DISTINCT_VALUES = 5
MIN_PILE_UP_COUNT = 10
MIN_PILE_UP_SHARE = 0.08
MIN_RATIO_TO_RUNNER_UP = 3
MAX_SHARE_BELOW = 0.25


def check_detection_limits(archive: Archive, vocabulary: Vocabulary) -> Iterator[Finding]:
    """Looks at each source's concentrations as a whole, and reports at the property's first header."""
    tables_by_source_and_property: dict[tuple[str, str], list[Table]] = {}
    for table in archive.tables:
        for name in table.measured:
            field = vocabulary.field(name)
            if field.quantity == "mass" and field.kind == "C":  # a concentration from a chemical analysis
                tables_by_source_and_property.setdefault((table.source, name), []).append(table)

    for (_, name), tables in tables_by_source_and_property.items():
        field = vocabulary.field(name)
        header = tables[0].place(name)
        counts = _count_values(tables, name)
        zero_count = counts.pop(0.0, 0)
        if zero_count and field.zero_is_doubtful:
            message = say(
                '{title} is 0 in {zeros:,} of {other_zeros:,} cells, which may mean "not measured" or "below '
                'the detection limit". The zeros are kept, but not in a map of the logarithm.',
                title=say(field.title),
                zeros=zero_count,
                other_zeros=zero_count + counts.total(),
            )
            yield Finding("zero_values", header, message, fields=(name,))
        if pile_up := _describe_pile_up(counts, field):
            yield Finding("detection_limit", header, pile_up, fields=(name,))


def _count_values(tables: list[Table], name: str) -> Counter[float]:
    """How often each number was typed. A value with a qualifier, such as "<1", declares its limit and is left out."""
    cells = (row.cells.get(name) for table in tables for row in table.rows)
    return Counter(cell.value for cell in cells if cell and isinstance(cell.value, float) and not cell.qualifier)


def _describe_pile_up(counts: Counter[float], field: Field) -> str | None:
    """The finding's message, or None if the values do not pile up."""
    if len(counts) < MIN_DISTINCT_VALUES:
        return None
    (commonest, commonest_count), (_, runner_up_count) = counts.most_common(2)
    total = counts.total()
    required_count = max(MIN_PILE_UP_COUNT, MIN_PILE_UP_SHARE * total, MIN_RATIO_TO_RUNNER_UP * runner_up_count)
    count_below = sum(count for value, count in counts.items() if value < commonest)
    if commonest_count < required_count or count_below > MAX_SHARE_BELOW * total:
        return None
    return say(
        "{title} is exactly {value:g} in {count:,} of {total:,} cells, which looks like a detection "
        "limit. The values are kept.",
        title=say(field.title),
        value=commonest,
        count=commonest_count,
        total=total,
    )
