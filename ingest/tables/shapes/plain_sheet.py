"""Writes reshaped tables into a made-up sheet, which is read like any other."""

from dataclasses import dataclass, field, replace
from itertools import groupby

from soilbook.config.language import say
from soilbook.config.project import Hints
from soilbook.db.findings import Finding, Place
from soilbook.db.records import Address
from soilbook.ingest.formats.sheet import Sheet
from soilbook.ingest.tables.layout.block import Block, Layout
from soilbook.ingest.tables.layout.scanner import is_row_of_zeros, scan_sheet
from soilbook.ingest.tables.shapes.clues import Clues
from soilbook.ingest.tables.shapes.grid import Grid, Line, Title, Value
from soilbook.ingest.tables.shapes.replicates import is_summary
from soilbook.ingest.tables.shapes.segments import Piece


@dataclass
class PlainSheet:
    """A sheet in which every table is plain, and the true place of all that it holds."""

    sheet: Sheet
    layout: Layout = field(default_factory=Layout)
    lines: dict[int, Line] = field(default_factory=dict)  # by the number of the made-up row
    titles: dict[int, list[Title]] = field(default_factory=dict)  # of each reshaped table, by its made-up header row
    findings: list[Finding] = field(default_factory=list)  # about the shapes, at true cells


def write_plain_sheet(pieces: list[Piece], clues: Clues, *, file: str, hints: Hints) -> PlainSheet:
    """Tables that were not reshaped, and the lines between tables, are copied as they are."""
    writer = _Writer(clues, file, hints)
    flat: list[Piece] = []
    for piece in pieces:
        if isinstance(piece, Line):
            flat.append(piece)
        else:
            flat += [*piece.captions, piece] if piece.steps else [*piece.captions, *piece.typed_lines]
    for are_lines, run in groupby(flat, key=lambda piece: isinstance(piece, Line)):
        run_pieces = list(run)
        if are_lines:
            writer.copy_lines([piece for piece in run_pieces if isinstance(piece, Line)])
        for grid in run_pieces:
            if isinstance(grid, Grid):
                writer.write_table(grid)
    return writer.finish()


class _Writer:
    """Fills the made-up sheet from the top down."""

    def __init__(self, clues: Clues, file: str, hints: Hints) -> None:
        self.clues = clues
        self.file = file
        self.hints = hints
        self.source = clues.sheet
        empty = replace(self.source, rows={}, merged=[], hidden=set(), struck={}, boxes={}, doubts={})
        self.plain = PlainSheet(empty)
        self.last_number = 0
        self.grids_by_header: dict[int, list[Grid]] = {}  # tables with the same header become one

    def _add_row(self, line: Line) -> int:
        """A row keeps its number for as long as the rows above it leave room."""
        sheet = self.plain.sheet
        number = max(self.last_number + 1, line.number)
        self.last_number = number
        sheet.add_row(number, line.cells)
        self.plain.lines[number] = line
        if line.number in self.source.hidden:
            sheet.hidden.add(number)
        if self.source.struck:
            for position in line.filled_positions():
                self._copy_strike(line.value(position).origin, Address(number, position))
        return number

    def _copy_strike(self, origin: Address | None, address: Address) -> None:
        unstruck = self.source.struck.get(origin.sheet_row, {}).get(origin.position) if origin else None
        if unstruck is not None:
            self.plain.sheet.strike(address.sheet_row, address.position, unstruck)

    def copy_lines(self, lines: list[Line]) -> None:
        """The lines keep their distances and merged cells, and are searched for plain tables."""
        sheet = self.plain.sheet
        shift = max(0, self.last_number + 1 - lines[0].number)
        numbers = []
        for line in lines:
            self.last_number = max(self.last_number, line.number + shift - 1)
            numbers.append(self._add_row(line))
        merged = [
            cells._replace(first_row=cells.first_row + shift, last_row=min(cells.last_row, lines[-1].number) + shift)
            for cells in self.source.merged
            if lines[0].number <= cells.first_row <= lines[-1].number
        ]
        sheet.merged += merged
        part = replace(sheet, rows={number: sheet.rows[number] for number in numbers}, merged=merged)
        found = scan_sheet(part, self.clues.vocabulary, self.hints)
        layout = self.plain.layout
        layout.skipped += found.skipped + (found.titles if layout.blocks else [])
        layout.blocks += found.blocks
        layout.markers |= found.markers
        layout.stray += found.stray

    def write_table(self, grid: Grid) -> None:
        layout = self.plain.layout
        block = self._block_for(grid)
        self.grids_by_header.setdefault(block.first_row, []).append(grid)
        label_column = block.likeliest_column("label", "site")
        for line in grid.lines:
            if not line.filled_positions():
                continue
            if line.is_aside and (markers := self.clues.markers(line)):
                layout.markers[self._add_row(line)] = markers
            elif line.is_aside or is_summary(line, self.clues) or is_row_of_zeros(line.cells, label_column):
                layout.skipped.append(self._add_row(line))
            else:
                block.rows.append(self._add_row(self._as_wide_as_typed(line, grid)))

    def _block_for(self, grid: Grid) -> Block:
        headings = [title.heading for title in grid.titles]
        matches = [list(self.clues.match(title)) for title in grid.titles]
        blocks = self.plain.layout.blocks
        follows_reshaped = bool(blocks) and blocks[-1].first_row in self.plain.titles
        # Captions such as "Latitude: 42.8" are read with the table under them, which must then be one of its own.
        has_form = any(self.clues.is_form_line(line) or ":" in line.value(0).text for line in grid.captions)
        if follows_reshaped and not has_form and blocks[-1].headings == headings and blocks[-1].matches == matches:
            return blocks[-1]
        values = [title.main_part._replace(cell=title.text or None) for title in grid.titles]
        number = self._add_row(Line.of(grid.header_row, values))
        self.plain.titles[number] = grid.titles
        blocks.append(Block(number, headings, matches))
        return blocks[-1]

    def _as_wide_as_typed(self, line: Line, grid: Grid) -> Line:
        """A text file's line that is longer than its header stays so, and is reported."""
        values = line.pick(range(len(grid.titles)))
        if self.source.is_delimited and grid.typed_width is not None:
            for number in dict.fromkeys(value.origin.sheet_row for value in values if value.origin):
                typed = Line(number, self.source.rows.get(number, []))
                values += typed.pick(range(grid.typed_width, len(typed.cells)))
        return Line.of(line.number, values)

    def finish(self) -> PlainSheet:
        layout = self.plain.layout
        layout.blocks = [block for block in layout.blocks if block.rows]
        for grids in self.grids_by_header.values():
            self._report(grids)
        self._report_hidden_rows()
        return self.plain

    def _place(self, origin: Address | None, header_row: int) -> Place:
        return Place(self.file, self.source.name, *(origin or (header_row, None)))

    def _report(self, grids: list[Grid]) -> None:
        """One finding says how the table was read."""
        steps = [step for grid in grids for step in grid.steps]
        message = " ".join(dict.fromkeys(step.sentence for step in steps))
        doubtful = next((step for step in steps if step.is_doubtful), None)
        if doubtful and doubtful.shape:
            advice = say('If that is right, set shape = "{shape}". If not, set shape = "plain".', shape=doubtful.shape)
            message += " " + advice
        elif doubtful:
            message += " " + say('If that is right, write "Profile" before each label. If not, set shape = "plain".')
        code = "shape_doubtful" if doubtful else "table_reshaped"
        self.plain.findings.append(Finding(code, self._place(None, grids[0].header_row), message))
        for grid in grids:
            for remark in grid.remarks:
                place = self._place(remark.origin, grid.header_row)
                self.plain.findings.append(Finding(remark.code, place, remark.message))

    def _report_hidden_rows(self) -> None:
        """Reports those that only gave values to other rows. The rest are reported as their tables are read."""
        if not self.source.hidden:
            return
        lines = [self.plain.lines[number] for block in self.plain.layout.blocks for number in block.rows]
        values: list[Value] = [value for line in lines for value in line.values or ()]
        sources = {value.origin.sheet_row for value in values if value.origin} - {line.number for line in lines}
        for number in sorted(sources & self.source.hidden):
            self.plain.findings.append(
                Finding("hidden_row", self._place(None, number), say("This hidden row was read."))
            )
