"""Types a survey's headers, depths and results in one language and in one choice of units."""

from typing import NamedTuple

from round_trip.languages import LANGUAGES
from round_trip.survey import PROPERTIES
from soilbook.config.lexicon import standard_vocabulary

VOCABULARY = standard_vocabulary()
# The units that each field may be typed in. Nobody gives clay in mg/kg.
UNITS = {
    name: VOCABULARY.units[field.quantity]
    for name in ("depth", *PROPERTIES)
    if (field := VOCABULARY.field(name)).quantity
}
UNITS["clay_pct"] = {unit: size for unit, size in UNITS["clay_pct"].items() if size >= 0.1}
DEPTH_PRECISION_CM = 0.2  # what is lost when a depth is typed in feet with two decimals


class Result(NamedTuple):
    """A cell with a measurement. It knows whose it is, so that a test can tell it from an equal number elsewhere."""

    number: float
    label: str
    top: int
    name: str


class Typist:
    """One person's habits. `units` has the unit of each property, and of the depth unless that is an unstated cm."""

    def __init__(self, random, language, units):
        self.random = random
        self.words = LANGUAGES[language]
        self.units = units
        self.properties = random.sample(list(PROPERTIES), random.choice((2, 3, 5, 8, 8)))
        self.decimal_mark = "." if language == "English" else random.choice(".,")
        self._header_pattern = random.choice(("{} ({})", "{} [{}]", "{}, {}", "{} {}", "{}\n{}"))
        self._dash = random.choice(("-", "-", "–", " - "))
        self._has_unit_in_ranges = random.random() < 0.4
        self._repeats_labels = random.random() < 0.6

    def header(self, term):
        """The word, with its unit if it has one."""
        unit = self.units.get("depth" if term in ("top", "bottom", "middle") else term)
        if unit is None or (term == "depth" and self._has_unit_in_ranges):
            return self.words[term]
        return self._header_pattern.format(self.words[term], unit)

    def headers(self):
        return [self.header(name) for name in self.properties]

    def with_margins(self, rows):
        """Some leave the first column empty, and some type a title above the table."""
        if self.random.random() < 0.15:
            rows = [[None, *row] for row in rows]
        if self.random.random() < 0.2:
            rows = [["Zeta, 1987"], [], *rows]
        return rows

    def heading(self, profile):
        return f"{self.words['profile']} {profile[0].label}"

    def label(self, horizon):
        """Some type a label only in its profile's first row."""
        return horizon.label if self._repeats_labels or horizon.top == 0 else None

    def limit(self, centimetres):
        size = UNITS["depth"][self.units.get("depth", "cm")]
        return round(centimetres / size, 2 if size > 10 else 1)

    def range(self, horizon):
        """The depths for a cell under `header("depth")`."""
        return self.range_with_unit(horizon) if self._has_unit_in_ranges else self._bare_range(horizon)

    def range_with_unit(self, horizon):
        return f"{self._bare_range(horizon)} {self.units.get('depth', '')}".strip()

    def sheet_name(self, horizon):
        return f"{self._bare_range(horizon)} {self.units.get('depth', 'cm')}"

    def _bare_range(self, horizon):
        return self._dash.join(self.number_text(self.limit(limit)) for limit in (horizon.top, horizon.bottom))

    def number_text(self, number):
        return f"{number:.12f}".rstrip("0").rstrip(".").replace(".", self.decimal_mark)

    def result(self, horizon, name, *, times=1):
        """None if nothing was measured. `times` makes a replicate that is a little off."""
        if horizon is None or name not in horizon.values:
            return None
        number = horizon.values[name] * times
        if name in self.units:
            number *= UNITS[name][VOCABULARY.field(name).unit] / UNITS[name][self.units[name]]
        return Result(float(f"{number:.9g}"), horizon.label, horizon.top, name)

    def results(self, horizon, *, times=1):
        return [self.result(horizon, name, times=times) for name in self.properties]
