"""Habits that show only in a whole column: codes for "missing", and fractions in place of percentages."""

from collections import Counter
from collections.abc import Iterable, Iterator

from soilbook.config.language import say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding
from soilbook.db.records import Reading, Table
from soilbook.ingest.cells.words import words_of

TEXTURE = ("coarse_sand_pct", "fine_sand_pct", "sand_pct", "silt_pct", "clay_pct")
WHOLE_PERCENTS = (
    "porosity_pct",
    "base_saturation_pct",
    "field_capacity_pct",
    "water_retention_pct",
    "wilting_point_pct",
)


def _counts(table: Table, name: str) -> Counter[float]:
    return Counter(cell.value for row in table.rows if (cell := row.cells.get(name)) and isinstance(cell.value, float))


def drop_missing_codes(table: Table, vocabulary: Vocabulary) -> Iterator[Finding]:
    """A code is a well-known one that the property cannot be, or one negative number that keeps coming back."""
    names = [*table.measured, *(name for name in ("x", "y", "top_cm", "bottom_cm") if name in table.columns)]
    counts = {name: _counts(table, name) for name in names}
    negatives: Counter[float] = Counter()
    for name in table.measured:
        if vocabulary.field(name).possible[0] >= 0:
            negatives.update({value: count for value, count in counts[name].items() if value < 0})
    own_codes = {value for value, count in negatives.items() if count >= 3}
    lone = Counter(own[0] for name in table.measured if len(own := [v for v in counts[name] if v < 0]) == 1)
    own_codes |= {value for value, columns in lone.items() if columns >= 3}  # the only negative number in each
    usual_codes = words_of(vocabulary).codes
    for name in names:
        field, values = vocabulary.field(name), counts[name]
        if name in vocabulary.properties:
            codes = {value for value in own_codes | usual_codes if value in values and not field.is_plausible(value)}
            codes |= {0.0} & set(values) if field.zero_is_missing else set()
        elif name in vocabulary.fields:
            codes = {value for value in usual_codes if value in values and value <= -999} | (
                {0.0} & set(values) if field.type == "coordinate" and max(values, default=0) > 10_000 else set()
            )
        else:  # an unknown column may well be negative
            below = {value for value in values if value < 0}
            codes = {
                value
                for value in below
                if (value in usual_codes and value <= -999) or (len(below) == 1 and value in own_codes)
            }
        for code in sorted(codes):
            rows = [row for row in table.rows if row.number(name) == code]
            for row in rows:
                row.cells[name] = Reading(row.cells[name].raw, None, "missing", "code")
            where = (
                say("this cell")
                if len(rows) == 1
                else say("this and {count:,} more cells of the column", count=len(rows) - 1)
            )
            yield rows[0].finding(
                "missing_code",
                name,
                say(
                    '{title}: {typed} is read as "not measured" in {where}.',
                    title=say(field.title),
                    typed=rows[0].cells[name].raw,
                    where=where,
                ),
            )


def drop_empty_textures(table: Table) -> Iterator[Finding]:
    """One fraction can be 0, but not all of them."""
    names = [name for name in TEXTURE if name in table.columns]
    rows = [row for row in table.rows if len(names) >= 3 and all(row.number(name) == 0 for name in names)]
    for row in rows:
        row.cells.update({name: Reading(row.cells[name].raw, None, "missing", "code") for name in names})
    if rows:
        message = say(
            'Rows in which all texture fractions are 0, read as "not measured": {count:,}, starting here.',
            count=len(rows),
        )
        yield rows[0].finding("missing_code", tuple(names), message)


def rescale(table: Table, names: Iterable[str], factor: float, repair: str) -> None:
    for name in names:
        for row in table.rows:
            if (value := row.number(name)) is not None:
                row.cells[name] = row.cells[name]._replace(value=float(number_text(value * factor)), repair=repair)


def fractions_to_percent(table: Table, unstated: set[str], vocabulary: Vocabulary) -> Iterator[Finding]:
    texture = [name for name in TEXTURE if name in table.columns]
    groups = [texture] if len(texture) >= 3 else [[name] for name in texture if name in unstated]
    groups += [[name] for name in WHOLE_PERCENTS if name in unstated]
    for names in groups:
        values = [value for name in names for value in _counts(table, name).elements() if value]
        if len(values) >= 3 and max(values) <= 1:
            rescale(table, names, 100, "fraction")
            for name in names:
                message = say(
                    '"{header}" is never above 1, so it is read as a fraction and multiplied by 100. '
                    "State its unit with `units` to be sure.",
                    header=table.columns[name].header,
                )
                yield Finding("unit_assumed", table.place(name), message, (name,))
