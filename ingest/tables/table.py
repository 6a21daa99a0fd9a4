"""Turns one block of a sheet into a table of readings, column by column."""

from collections import Counter
from itertools import pairwise
from typing import Literal

from soilbook.config.errors import SoilbookError
from soilbook.config.language import later, say
from soilbook.config.lexicon import Vocabulary
from soilbook.config.project import Hints
from soilbook.config.spelling import fold, tidy
from soilbook.db.findings import Finding, Place
from soilbook.db.records import DEPTHS, Reading, Row, Table, interval_text
from soilbook.ingest.cells.depths import METRES_AT_MOST, Depth, parse_depth, settle
from soilbook.ingest.cells.inches import CENTIMETRES_IN, has_fraction, mentions_inches
from soilbook.ingest.cells.numbers import parse_number
from soilbook.ingest.cells.reader import CellReader, CellRemark, Result, unreadable
from soilbook.ingest.cells.words import words_of
from soilbook.ingest.formats.sheet import Cell, Sheet, shown
from soilbook.ingest.tables.axis_headers import AxisHeader
from soilbook.ingest.tables.columns import assign
from soilbook.ingest.tables.headers import SURE, matcher_of
from soilbook.ingest.tables.layout import Block, at
from soilbook.ingest.tables.litter import turn_litter
from soilbook.ingest.tables.position_columns import PositionColumns, axis_header
from soilbook.ingest.tables.positions import POSITION_FIELDS, PositionReader
from soilbook.ingest.tables.slips import drop_empty_textures, drop_missing_codes, fractions_to_percent, rescale
from soilbook.ingest.tables.struck import mark_struck, report_struck

SURFACE = Reading("", 0.0, None, "surface sample")
UNIT_MARKS = {'"': "in", "'": "ft"}


class TableReader:
    def __init__(
        self, file: str, sheet: Sheet, block: Block, vocabulary: Vocabulary, hints: Hints, kind: str | None
    ) -> None:
        self.sheet, self.block, self.vocabulary = sheet, block, vocabulary
        self.units = {fold(header): UNIT_MARKS.get(unit, unit) for header, unit in hints.units.items()}
        self.findings: list[Finding] = []
        self.headings = _take_heading_rows(sheet, block)
        grid = [sheet.rows[number] for number in block.rows]
        width = max(len(block.headings), *map(len, grid))
        self.values = [[at(cells, position) for cells in grid] for position in range(width)]
        self.merged = self._spread_merged_cells()
        self.assignment = assign(PositionColumns(block, self.values, vocabulary).revised(), self.values, vocabulary)
        columns = self.assignment.columns
        measured = tuple(
            name for name in columns if name not in vocabulary.fields or name not in self.assignment.matches
        )
        kinds = sorted({vocabulary.field(name).kind or "" for name in measured} - {""}, reverse=True)
        self.table = Table(
            file,
            sheet.name,
            block.first_row,
            columns,
            measured,
            self._role(bool(kinds)),
            kind or "+".join(kinds) or "C",
        )
        self.table.rows = [Row(self.table, number, {}) for number in block.rows]

    def read(self) -> tuple[Table, list[Finding]]:
        table, mark = self.table, self._decimal_mark()
        unstated = set()
        for name in list(table.columns):
            if name == "zone" and name in table.measured:  # an unknown column, which only shares the field's name
                self._read_column(name, CellReader("Zone", self.vocabulary, 1, mark))
            if name in POSITION_FIELDS:
                continue
            factor = self._factor(name)
            if name == "depth" or name in DEPTHS:
                factor = factor or self._implied_depth_factor(name)
            if name == "depth":
                self._read_depths(factor)
            else:
                self._read_column(name, CellReader(name, self.vocabulary, factor or 1, mark))
            if factor is None:
                unstated.add(name)
        self._read_positions(mark)
        self.findings += drop_missing_codes(table, self.vocabulary)
        self.findings += drop_empty_textures(table)
        self.findings += fractions_to_percent(table, unstated, self.vocabulary)
        self._finish_depths(unstated)
        self._apply_headings()
        self._finish_labels()
        self.findings += turn_litter(table)
        mark_struck(table, self.sheet)
        self.findings += report_struck(table, self.sheet)
        self._report_columns()
        self._report_rows()
        return table, self.findings

    def _role(self, has_properties: bool) -> Literal["horizons", "sites", "lab"]:
        columns = self.assignment.columns
        if any(name in columns for name in ("depth", *DEPTHS)):
            return "horizons"
        if "xy" in columns or ("x" in columns and "y" in columns):
            return "horizons" if has_properties else "sites"
        return "lab" if "lab_number" in columns and "label" not in columns and "site" not in columns else "horizons"

    def _spread_merged_cells(self) -> list[tuple[int, int]]:
        """Copies a cell merged over several data rows into each, and returns where it did."""
        index_of = {number: index for index, number in enumerate(self.block.rows)}
        spread = []
        for top, bottom, left, _ in self.sheet.merged:
            if top in index_of and left < len(self.values):
                index = index_of[top] + 1
                while index < len(self.block.rows) and self.block.rows[index] <= bottom:
                    self.values[left][index] = self.values[left][index_of[top]]
                    spread.append((index, left))
                    if left in self.sheet.struck.get(top, {}):
                        self.sheet.struck.setdefault(self.block.rows[index], {})[left] = self.sheet.struck[top][left]
                    index += 1
        return spread

    def _decimal_mark(self) -> str | None:
        marks = {
            number.mark
            for name, column in self.table.columns.items()
            if self.vocabulary.field(name).type != "text"
            for cell in set(self.values[column.position])
            if isinstance(cell, str) and (number := parse_number(tidy(cell))) and not number.doubtful
        } - {None}
        return marks.pop() if len(marks) == 1 else None

    def _factor(self, name: str) -> float | None:
        """From the column's unit to the field's, or None if no unit is stated."""
        match, field = self.assignment.matches.get(name), self.vocabulary.field(name)
        if match is None:
            return None
        header = self.table.columns[name].header
        told = self.units.get(fold(header)) or self.units.get(fold(name))
        if name in DEPTHS:
            told = told or self.units.get("depth")
        factor = self.vocabulary.factor(field, told or match.unit or "")
        if told and factor is None:
            known = ", ".join(self.vocabulary.units.get(field.quantity, ())) or "none"
            raise SoilbookError(
                say(
                    '"{header}" cannot be converted from "{told}". Its units are: {known}.',
                    header=header,
                    told=told,
                    known=known,
                )
            )
        if factor not in (None, 1):
            self._note(
                "unit_converted",
                name,
                say(
                    '"{header}" is converted from {told} to {unit}.',
                    header=header,
                    told=told or match.unit,
                    unit=field.unit,
                ),
            )
        return factor

    def _implied_depth_factor(self, name: str) -> float | None:
        """For a depth whose header states no unit: that of the other limit, or inches or feet that cells name."""
        columns, words = self.table.columns, words_of(self.vocabulary)
        names = [other for other in DEPTHS if other in columns] if name in DEPTHS else [name]
        for other in names:
            stated = self.units.get(fold(columns[other].header)) or self.assignment.matches[other].unit
            factor = self.vocabulary.factor(self.vocabulary.field(name), stated or "")
            if factor == 1:
                return None
            if stated and factor:
                self._assume_depth_unit(name, stated)
                return factor
        cells = {cell for other in names for cell in self.values[columns[other].position]}
        depths = [depth for cell in cells if (depth := parse_depth(cell, words)) and (depth.top or depth.bottom)]
        units = {depth.imperial for depth in depths if not depth.lacks_unit}
        if not units:
            self._check_mentions_of_inches(name)
        if not any(units) or not any(depth.lacks_unit for depth in depths):
            return None
        unit = units.pop() if len(units) == 1 else None
        self._assume_depth_unit(name, unit or "cm")
        return CENTIMETRES_IN[unit] if unit else None

    def _assume_depth_unit(self, name: str, unit: str) -> None:
        message = say(
            '"{header}" states no unit, but other depths do. Those without one are read in "{unit}". '
            "State its unit with `units` to be sure.",
            header=self.table.columns[name].header,
            unit=unit,
        )
        self._note("unit_assumed", name, message)

    def _check_mentions_of_inches(self, name: str) -> None:
        """A title, a legend or a column of units may say what the header does not."""
        data_rows = set(self.block.rows[1:])
        for number in self.sheet.rows if name != "bottom_cm" else ():
            for cell in () if number in data_rows else self.sheet.rows[number]:
                if isinstance(cell, str) and mentions_inches(cell):
                    message = say(
                        '"{header}" is read as centimetres, but row {row} says "{typed}". State its unit with `units`.',
                        header=self.table.columns[name].header,
                        row=number,
                        typed=cell[:80],
                    )
                    self._note("depth_unit_doubtful", name, message)
                    return

    def _read_positions(self, decimal_mark: str | None) -> None:
        table = self.table
        headers: dict[str, AxisHeader] = {
            axis: axis_header(self.block, table.columns[axis].position, self.vocabulary) or AxisHeader()
            for axis in ("x", "y")
            if axis in table.columns
        }
        if headers or "xy" in table.columns:
            mark_struck(table, self.sheet)
            reader = PositionReader(
                table, self.values, headers=headers, vocabulary=self.vocabulary, decimal_mark=decimal_mark
            )
            self.findings += reader.read()

    def _note(self, code: str, name: str | None, message: str) -> None:
        self.findings.append(Finding(code, self.table.place(name), message, (name,) if name else ()))

    def _remark(self, row: Row, names: tuple[str, ...], remark: CellRemark) -> None:
        self.findings.append(row.finding(remark.code, names, remark.message, remark.suggestion))

    def _read_column(self, name: str, reader: CellReader) -> None:
        seen: dict[Cell, Result] = {}
        for row, cell in zip(self.table.rows, self.values[self.table.columns[name].position]):
            if cell is not None:
                row.cells[name], remark = seen.get(cell) or seen.setdefault(cell, reader.read(cell))
                if remark:
                    self._remark(row, (name,), remark)

    def _read_depths(self, factor: float | None) -> None:
        table, words = self.table, words_of(self.vocabulary)
        column = table.columns["top_cm"] = table.columns["bottom_cm"] = table.columns.pop("depth")
        cells = self.values[column.position]
        parsed = [parse_depth(cell, words) for cell in cells]
        kinds = Counter(depth.how == "single" for depth in parsed if depth)
        if kinds[True] > kinds[False]:
            self._note(
                "single_depths",
                "top_cm",
                say('"{header}" gives one depth for each sample, which is read as its top.', header=column.header),
            )
        else:
            parsed = [None if depth and depth.how == "single" else depth for depth in parsed]
        depths = settle(parsed, factor)
        if any(depth and depth.how == "all metres" for depth in depths):
            self._note(
                "unit_assumed",
                "top_cm",
                say('"{header}" holds only small decimal numbers, and is read as metres.', header=column.header),
            )
        if any(depth and depth.imperial for depth in parsed):
            message = say('Inches and feet in "{header}" are converted to cm.', header=column.header)
            self._note("unit_converted", "top_cm", message)
        for row, cell, depth in zip(table.rows, cells, depths):
            raw = shown(cell)
            remark = None
            if depth:
                repair = None if depth.how == "single" else depth.how
                remark = _depth_remark(raw, depth) if repair else None
                if depth.imperial or factor not in (None, 1):
                    repair = repair or "unit"
                row.cells["top_cm"] = Reading(raw, float(depth.top), None, repair)
                row.cells["bottom_cm"] = Reading(
                    raw, None if depth.bottom is None else float(depth.bottom), None, repair
                )
            elif (meaning := words.meaning(tidy(raw))) in ("ditto", "missing"):
                row.cells.update(dict.fromkeys(DEPTHS, Reading(raw, None, meaning)))
            elif cell is not None:
                reading, remark = unreadable(cell, later("Depth"), say("a range such as 0-20"))
                row.cells.update(dict.fromkeys(DEPTHS, reading))
            if remark:
                self._remark(row, DEPTHS, remark)

    def _finish_depths(self, unstated: set[str]) -> None:
        table = self.table
        present = [name for name in DEPTHS if name in table.columns]
        if not present and table.role == "horizons":
            for row in table.rows:
                row.cells["top_cm"] = SURFACE
        elif len(present) == 1:
            self._note(
                "column_needed",
                present[0],
                say(
                    '"{header}" has no column for the horizon\'s other limit. Name it with `columns`.',
                    header=table.columns[present[0]].header,
                ),
            )
        elif set(DEPTHS) <= unstated:
            limits = [limit for row in table.rows for name in DEPTHS if (limit := row.number(name)) is not None]
            typed = [row.cells[name] for row in table.rows for name in DEPTHS if name in row.cells]
            if any(cell.repair == "unit" or has_fraction(cell.raw) for cell in typed):
                return
            if any(limit % 1 for limit in limits) and max(limits) <= METRES_AT_MOST:
                rescale(table, DEPTHS, 100, "all metres")
                self._note(
                    "unit_assumed", "top_cm", say("The depths are all small decimal numbers, and are read as metres.")
                )

    def _apply_headings(self) -> None:
        name = "label" if "label" in self.table.columns else "site"
        for row in self.table.rows if self.headings else ():
            if raw := self.headings.get(row.sheet_row):
                word, _, rest = raw.partition(" ")
                titled = rest and any(match.field == name for match in matcher_of(self.vocabulary).match_text(word))
                row.cells[name] = Reading(raw, rest.strip() if titled else raw, None, "from the row above")

    def _finish_labels(self) -> None:
        """A site column is the label if there is no other, and a part of it if labels repeat from site to site."""
        table = self.table
        if "site" not in table.columns:
            return
        site_column = table.columns.pop("site")
        sites = [row.cells.pop("site", None) for row in table.rows]
        weak_label = "label" in table.columns and self.assignment.matches["label"].rank > SURE
        labels = [row.text("label") for row in table.rows]
        one_per_row = weak_label and "top_cm" in table.columns and len(set(labels)) == len(labels)
        if one_per_row:  # an id that numbers the samples, not the pits
            self._move(
                "label", "lab_number" if "lab_number" not in table.columns else f"{table.columns['label'].header} (2)"
            )
        name = "label" if "label" not in table.columns else "location" if "location" not in table.columns else "square"
        if name != "label" and self._combine(sites, labels):
            self._note(
                "labels_combined",
                "label",
                say(
                    'Labels repeat, so "{header}" and "{other_header}" together name a profile.',
                    header=site_column.header,
                    other_header=table.columns["label"].header,
                ),
            )
        if name not in table.columns:
            table.columns[name] = site_column
            for row, site in zip(table.rows, sites):
                if site:
                    row.cells[name] = site

    def _move(self, old: str, new: str) -> None:
        self.table.columns[new] = self.table.columns.pop(old)
        for row in self.table.rows:
            if old in row.cells:
                row.cells[new] = row.cells.pop(old)

    def _combine(self, sites: list[Reading | None], labels: list[str | None]) -> bool:
        pairs, site, label = [], None, None
        for cell, typed in zip(sites, labels):
            site, label = cell.value if cell and cell.value else site, typed or label
            pairs.append((site, label))
        if len(set(pairs)) == len({label for _, label in pairs}):
            return False
        for row, cell, typed, (site, label) in zip(self.table.rows, sites, labels, pairs):
            if site and label and (typed or (cell and cell.value)):
                row.cells["label"] = Reading(typed or "", f"{site} {label}", None, "with site")
        return True

    def _report_columns(self) -> None:
        table, matches = self.table, self.assignment.matches
        unknown = [name for name in table.measured if name not in matches]
        for name, match in matches.items():
            if name in table.columns and match.rank > SURE:
                self._note(
                    "header_guessed",
                    name,
                    say(
                        '"{header}" is read as {name}, and its values agree.',
                        header=table.columns[name].header,
                        name=name,
                    ),
                )
        for name in unknown:
            if name in self.assignment.repeats:
                self._note(
                    "column_repeated",
                    name,
                    say(
                        '"{header}" is a second column for {repeats}. '
                        'The first is used, and this one is kept as "{name}".',
                        header=table.columns[name].header,
                        repeats=self.assignment.repeats[name],
                        name=name,
                    ),
                )
            elif table.role != "sites":
                self._note(
                    "unknown_column",
                    name,
                    say(
                        '"{name}" is not a known column, and is kept under that name. '
                        "To say what it is, use `columns`.",
                        name=name,
                    ),
                )
        if table.role == "horizons" and "label" not in table.columns and "x" not in table.columns:
            texts = [name for name in unknown if any(row.text(name) for row in table.rows)] or unknown
            offer = (
                " "
                + say(
                    'If it is {names}, say so: columns = {{ "{texts}" = "label" }}.',
                    names=" or ".join(chr(34) + name + chr(34) for name in texts[:3]),
                    texts=texts[0],
                )
                if texts
                else ""
            )
            self._note(
                "column_needed",
                None,
                say(
                    "No column is known as the profile's label, so a profile starts wherever the depths start "
                    "again.{offer}",
                    offer=offer,
                ),
            )

    def _report_rows(self) -> None:
        table = self.table
        by_position = {column.position: name for name, column in table.columns.items()}
        for index, position in self.merged:
            if by_position.get(position) in table.measured and by_position[position] in table.rows[index].cells:
                self.findings.append(
                    table.rows[index].finding(
                        "merged_cell", by_position[position], say("The merged cell's value also counts for this row.")
                    )
                )
        width = len(self.block.headings)
        too_long = (
            [row for row in table.rows if len(self.sheet.rows[row.sheet_row]) > width] if self.sheet.delimited else []
        )
        for row in too_long:
            message = say(
                "The line has more than the header's {width} values. "
                "If a comma is a decimal mark, put quotes around the number.",
                width=width,
            )
            self.findings.append(Finding("row_too_long", row.place(), message, (*table.measured, "x", "y")))
        for row in table.rows:
            if row.sheet_row in self.sheet.hidden:
                self.findings.append(
                    Finding(
                        "hidden_row", Place(table.file, table.sheet, row.sheet_row), say("This hidden row was read.")
                    )
                )


def _take_heading_rows(sheet: Sheet, block: Block) -> dict[int, str]:
    """Takes out the rows that only name the profile below them. Returns each name by its first horizon's row."""
    label, depth = block.position("label", "site"), block.position("depth", "top_cm")
    names, taken = {}, set()
    for number, below in pairwise(block.rows) if label is not None and depth is not None else ():
        cells, under = sheet.rows[number], sheet.rows[below]
        alone = len(cells) - cells.count(None) == 1 and at(cells, label) is not None
        if alone and at(under, label) is None and at(under, depth) is not None:
            names[below] = shown(at(cells, label))
            taken.add(number)
    block.rows = [number for number in block.rows if number not in taken]
    return names


def _depth_remark(raw: str, depth: Depth) -> CellRemark | None:
    values = {"raw": raw, "depth": interval_text((depth.top, depth.bottom))}
    if depth.how == "date":
        return CellRemark("date_as_depth", say('The date "{raw}" is read as {depth} cm.', **values))
    message = say('Depth "{raw}" is read as {depth} cm ({how}).', how=say(depth.how or ""), **values)
    if depth.how and depth.how.startswith("likely"):
        return CellRemark("doubtful_repair", message + " " + say("Check it on the page."))
    return None if depth.how == "all metres" else CellRemark("depth_repaired", message)
