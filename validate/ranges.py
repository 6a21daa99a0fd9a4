"""Values that a property cannot be, or hardly ever is."""

from collections import Counter
from collections.abc import Iterator
from statistics import median

from soilbook.config.language import say
from soilbook.config.lexicon import Field, Vocabulary
from soilbook.config.spelling import number_text
from soilbook.db.findings import Finding
from soilbook.db.records import Row, Table

PILE_UP_SHARE = 0.08
TEXT_SHARE = 0.05


def check_ranges(table: Table, vocabulary: Vocabulary) -> Iterator[Finding]:
    for name in table.measured:
        field = vocabulary.properties.get(name)
        if field is None:
            yield from _text_among_numbers(table, name)
        if field is None or field.type != "number":
            continue
        values = [
            (row, cell.value) for row in table.rows if (cell := row.cells.get(name)) and isinstance(cell.value, float)
        ]
        low, high = max(field.possible[0], field.plausible[0]), min(field.possible[1], field.plausible[1])
        odd = [(row, value) for row, value in values if not low <= value <= high]
        if not odd:
            continue
        whole_column = len(odd) >= 4 and len(odd) >= 0.25 * sum(value != 0 for _, value in values)
        if whole_column and (finding := _wrong_unit(table, name, [value for _, value in values], vocabulary)):
            yield finding
            if finding.severity == "error":
                continue
            odd = [(row, value) for row, value in odd if not field.is_possible(value)]
        typical = median([value for _, value in values if low <= value <= high] or [(low + high) / 2])
        for row, value in odd:
            yield _odd_value(row, name, value, field, typical)


def _text_among_numbers(table: Table, name: str) -> Iterator[Finding]:
    texts = [row for row in table.rows if row.text(name)]
    if len(texts) <= TEXT_SHARE * sum(row.number(name) is not None for row in table.rows):
        for row in texts:
            message = say(
                '"{name}" holds numbers, but here "{typed}". It is kept as text, and is in no map.',
                name=name,
                typed=row.text(name),
            )
            yield row.finding("text_among_numbers", name, message)


def _odd_value(row: Row, name: str, value: float, field: Field, typical: float) -> Finding:
    powers = (10, 0.1) if field.is_possible(value) and value % 1 else (10, 100, 1000, 0.1)
    shifted = [value / power for power in powers if value > 0 and field.is_plausible(value / power)]
    best = min([value, *shifted], key=lambda option: max(option, typical) / max(min(option, typical), 1e-9))
    suggestion = None if best == value or row.cells[name].repair == "unit" else number_text(best)
    unit = f" {field.unit}" if field.unit else ""
    if field.is_possible(value):
        return row.finding(
            "implausible_value",
            name,
            say("{title} {value:g}{unit} is very unusual.", title=say(field.title), value=value, unit=unit),
            suggestion,
        )
    limits = (
        ""
        if suggestion
        else " "
        + say(
            "It must lie between {possible:g} and {other_possible:g}.",
            possible=field.possible[0],
            other_possible=field.possible[1],
        )
    )
    return row.finding(
        "impossible_value",
        name,
        say(
            "{title} {value:g}{unit} is impossible.{limits}",
            title=say(field.title),
            value=value,
            unit=unit,
            limits=limits,
        ),
        suggestion,
    )


def _wrong_unit(table: Table, name: str, values: list[float], vocabulary: Vocabulary) -> Finding | None:
    field, header = vocabulary.field(name), table.columns[name].header
    fitting: dict[float, str] = {}
    for unit in vocabulary.units.get(field.quantity, ()):
        factor = vocabulary.factor(field, unit) or 1
        if factor != 1 and sum(field.is_plausible(value * factor) for value in values) >= 0.95 * len(values):
            fitting.setdefault(factor, unit)
    if not fitting:
        return None
    unit = fitting[min(fitting, key=lambda factor: max(factor, 1 / factor))]
    remedy = say('If it is in {unit}, say so: units = {{ "{header}" = "{unit}" }}.', unit=unit, header=header)
    if sum(not field.is_possible(value) for value in values) > len(values) / 2:
        message = say(
            'Most of "{header}" is impossible as {caption}, so the column is withheld. {remedy}',
            header=header,
            caption=field.caption,
            remedy=remedy,
        )
        return Finding("unit_does_not_fit", table.place(name), message, (name,))
    return Finding(
        "unit_doubtful",
        table.place(name),
        say(
            'Much of "{header}" is very unusual as {caption}. {remedy}',
            header=header,
            caption=field.caption,
            remedy=remedy,
        ),
        (name,),
    )


def check_pile_ups(tables: list[Table], vocabulary: Vocabulary) -> Iterator[Finding]:
    """One finding for each source and property. Values that are typed with "<" say so themselves."""
    counts: dict[tuple[str, str], Counter[float]] = {}
    first: dict[tuple[str, str], Table] = {}
    for table in tables:
        for name in table.measured:
            if vocabulary.field(name).quantity == "mass" and vocabulary.field(name).kind == "C":
                first.setdefault((table.source, name), table)
                counts.setdefault((table.source, name), Counter()).update(
                    cell.value
                    for row in table.rows
                    if (cell := row.cells.get(name)) and isinstance(cell.value, float) and not cell.qualifier
                )
    for (source, name), values in counts.items():
        field = vocabulary.field(name)
        if (zeros := values.pop(0.0, 0)) and field.zero_is_doubtful:
            message = say(
                '{title} is 0 in {zeros:,} of {other_zeros:,} cells, which may mean "not measured" or "below '
                'the detection limit". The zeros are kept, but not in a map of the logarithm.',
                title=say(field.title),
                zeros=zeros,
                other_zeros=zeros + values.total(),
            )
            yield Finding("zero_values", first[source, name].place(name), message, (name,))
        if len(values) < 5:
            continue
        (value, count), (_, runner_up) = values.most_common(2)
        below = sum(number for other, number in values.items() if other < value)
        if count >= max(10, PILE_UP_SHARE * values.total(), 3 * runner_up) and below <= 0.25 * values.total():
            message = say(
                "{title} is exactly {value:g} in {count:,} of {total:,} cells, which looks like a detection "
                "limit. The values are kept.",
                title=say(field.title),
                value=value,
                count=count,
                total=values.total(),
            )
            yield Finding("detection_limit", first[source, name].place(name), message, (name,))
