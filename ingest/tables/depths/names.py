"""Finds depths inside other text: in the names of samples, in titles, and in the name of a sheet or a file."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import PurePosixPath
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.project import IGNORE
from soilbook.config.spelling import tidy
from soilbook.db.records import Address
from soilbook.ingest.cells.length_units import CENTIMETRES_PER_LENGTH, LIMIT_IN_TEXT, length_symbol, length_unit_pattern
from soilbook.ingest.formats.sheet import Cell, cell_text
from soilbook.ingest.tables.depths.chains import Chain, measure_chain
from soilbook.ingest.tables.depths.forms import DepthColumns, Form
from soilbook.ingest.tables.headers.heading import Match, Rank
from soilbook.ingest.tables.keys.block_columns import AddedColumn, BlockColumns, fields_mentioned
from soilbook.ingest.tables.keys.captions import find_captions

_DASHES = ("-|to", "_")
_SINGLE_DEPTH = re.compile(rf"(?<!\d)(?<!\d[.,])(?P<depth>{LIMIT_IN_TEXT} ?(?:cm|см))(?![^\W\d_])", re.IGNORECASE)
_SEPARATORS = " -_/.,:;()[]"
_NAME_FIELDS = (None, "label", "site", "lab_number", "horizon", "location")
_ROWS_SAMPLED = 300
_MIN_SHARE_WITH_DEPTH = 0.8
_THINNEST_LONE_LAYER_CM = 5
_USUAL_BOTTOMS_CM = (2.5, 300)  # less is a particle size, and more is a distance or a height
_MAX_TITLE_CHARACTERS = 100  # a longer line is a remark, which may be about something else


class _DepthInText(NamedTuple):
    """A text taken apart into a depth range and the rest."""

    top: float
    bottom: float
    unit: str  # its symbol, or empty
    rest: str

    @property
    def text(self) -> str:
        return f"{self.top:g}-{self.bottom:g} {self.unit}".strip()


@cache
def _range_pattern(dash: str) -> re.Pattern[str]:
    """It only looks ahead, so that both "1-0" and "0-20" are found in "P1-0-20"."""
    unit = length_unit_pattern()
    top = rf"(?P<top>{LIMIT_IN_TEXT}) ?{unit}?"
    bottom = rf"(?P<bottom>{LIMIT_IN_TEXT})(?!\d)(?: ?(?P<unit>{unit}))?"
    return re.compile(rf"(?<!\d)(?<!\d[.,])(?=(?P<depth>{top} ?(?:{dash}) ?{bottom}))", re.IGNORECASE)


def _ranges_in(text: str, dash: str) -> Iterator[_DepthInText]:
    for match in _range_pattern(dash).finditer(text):
        top = float(match["top"].replace(",", "."))
        bottom = float(match["bottom"].replace(",", "."))
        if top < bottom:
            yield _DepthInText(top, bottom, length_symbol(match["unit"] or "") or "", _without_depth(text, match))


def _without_depth(text: str, match: re.Match[str]) -> str:
    before = text[: match.start("depth")].rstrip(_SEPARATORS)
    after = text[match.end("depth") :].lstrip(_SEPARATORS)
    return f"{before} {after}".strip()


def _range_in_name(cell: Cell, dash: str) -> _DepthInText | None:
    """The last range in the name. One with a unit comes first."""
    ranges = list(_ranges_in(tidy(cell), dash)) if isinstance(cell, str) else []
    return max(reversed(ranges), key=lambda depth: bool(depth.unit), default=None)


def depths_in_names(columns: BlockColumns) -> DepthColumns | None:
    """Adds a column of the depths in names such as "M 2-3" or "P1_0-20cm", and one of the names without them."""
    for position in columns.positions:
        cells = columns.cells_by_column[position]
        sample = cells[:_ROWS_SAMPLED]
        names = [cell for cell in sample if isinstance(cell, str)]
        if len(names) < _MIN_SHARE_WITH_DEPTH * len(sample) or columns.field(position) not in _NAME_FIELDS:
            continue
        for dash in _DASHES:
            if _are_layers([_range_in_name(name, dash) for name in names]):
                depths = [_range_in_name(cell, dash) for cell in cells]
                parts = [(depth.text, depth.rest) if depth else None for depth in depths]
                return _split_column(columns, position, parts, Form.RANGES)
        is_name = columns.field(position) is not None  # in an unknown column, "60 cm" may be the size of a corer
        if is_name and sum(bool(_single_depth(name)) for name in names) >= _MIN_SHARE_WITH_DEPTH * len(names):
            return _split_column(columns, position, list(map(_single_depth, cells)), Form.SINGLE_NUMBERS)
    return None


def _single_depth(cell: Cell) -> tuple[str, str] | None:
    text = tidy(cell_text(cell))
    match = _SINGLE_DEPTH.search(text)
    return (match["depth"], _without_depth(text, match)) if match else None


def _are_layers(parsed: list[_DepthInText | None]) -> bool:
    """Names such as "T 501-12" also hold two numbers, but those do not start at 0 and go down a profile."""
    depths = [depth for depth in parsed if depth]
    if len(depths) < _MIN_SHARE_WITH_DEPTH * len(parsed) or not all(depth.rest for depth in depths):
        return False
    if all(depth.unit == "cm" for depth in depths):
        return True
    if any(not depth.rest[-1].isalnum() for depth in depths):  # such as the "%" of a slope class
        return False
    as_typed = _chain_of(depths)
    if as_typed.is_joined and as_typed.at_surface:
        return True
    chain = _chain_of(sorted(depths, key=lambda depth: (depth.rest, depth.top)))
    name_count = len({depth.rest for depth in depths})
    if chain.at_surface < name_count / 2:
        return False
    if chain.steps:
        return chain.goes_downwards
    is_one_layer = len({depth.bottom for depth in depths}) == 1
    return is_one_layer and name_count > 1 and depths[0].bottom >= _THINNEST_LONE_LAYER_CM


def _chain_of(depths: list[_DepthInText]) -> Chain:
    return measure_chain([depth.top for depth in depths], [depth.bottom for depth in depths])


def _split_column(
    columns: BlockColumns, position: int, parts: list[tuple[str, str] | None], form: Form
) -> DepthColumns:
    """`parts` has each row's depth and the rest of its name."""
    header = columns.header(position)
    cells = columns.cells_by_column[position]
    origin = AddedColumn(cut_from=position)
    field = columns.field(position)
    other_labels = [other for other in columns.columns_for("label") if columns.cells_by_column[other] != cells]
    has_other_label = any(columns.is_sure(other) for other in other_labels) or (other_labels and field != "label")

    rest_field = field if field in ("horizon", "site", "location") else None
    if rest_field is None and not has_other_label:
        rest_field = "label"
        for other in columns.columns_for("label"):
            columns.remove_matches(other, "label")
    if rest_field:
        if field == rest_field:
            columns.set_match(position, Match(Rank.STATED, 0, IGNORE))
        rests = [(part[1] or None) if part else cell for part, cell in zip(parts, cells)]
        columns.add(Match(Rank.SURE, 0, rest_field), header, rests, origin)
    depths: list[Cell] = [part[0] if part else None for part in parts]
    depth_position = columns.add(Match(Rank.SURE, 0, "depth"), header, depths, origin)
    example, depth = next((cell, depth) for cell, depth in zip(cells, depths) if depth)
    reason = say(
        'The depths are taken from the names, as {depth} from "{typed}".', depth=depth, typed=cell_text(example)
    )
    return DepthColumns(form, {"depth": depth_position}, reason=reason)


class _TitleDepth(NamedTuple):
    """The one depth range of a title or a name."""

    depth: str
    title: str
    address: Address | None  # None for the name of a sheet or a file
    is_sure: bool


def depths_in_titles(columns: BlockColumns, file: str) -> DepthColumns | None:
    """Adds a column of the depth that a title above the rows gives, or else the sheet's name, or else the file's."""
    titles = {}  # by the index of the first row under each
    for caption in find_captions(columns.sheet, columns.block):
        if title := _caption_depth(columns, caption.lines):
            titles[caption.first_index] = title
    if 0 not in titles:
        names = (columns.sheet.name, PurePosixPath(file).stem)
        title = next(filter(None, (_title_depth(columns, name, address=None) for name in names)), None)
        if title is None:
            return None
        titles[0] = title

    title_of_row = [titles[0]]
    for index in range(1, len(columns.block.rows)):
        title_of_row.append(titles.get(index, title_of_row[-1]))
    origin = AddedColumn(addresses=[title.address for title in title_of_row])
    position = columns.add(Match(Rank.SURE, 0, "depth"), "Depth", [title.depth for title in title_of_row], origin)
    reason = say(
        'The table has no column of depths, so {depth} is taken from "{typed}".',
        depth=titles[0].depth,
        typed=titles[0].title[:_MAX_TITLE_CHARACTERS],
    )
    is_guess = not all(title.is_sure for title in titles.values())
    return DepthColumns(Form.RANGES, {"depth": position}, reason=reason, is_guess=is_guess)


def _caption_depth(columns: BlockColumns, lines: list[int]) -> _TitleDepth | None:
    """The depth in the lowest line that has one."""
    for number in reversed(lines):
        cells = columns.sheet.rows[number]
        with_digits = [position for position, cell in enumerate(cells) if re.search(r"\d ?[-–—_t]", cell_text(cell))]
        if with_digits:
            line = " ".join(cell_text(cell) for cell in cells if cell is not None)
            if title := _title_depth(columns, line, address=Address(number, with_digits[-1])):
                return title
    return None


def _title_depth(columns: BlockColumns, title: str, *, address: Address | None) -> _TitleDepth | None:
    """A range needs "cm" or a word for depth beside it. Another unit will do if the range is the whole title.

    A name that is only "0-20", or a title such as "Plots 0-8 in", is taken on suspicion.
    """
    ranges = [depth for dash in _DASHES for depth in _ranges_in(tidy(title), dash)]
    if not ranges:
        return None
    speaks_of_depth = "depth" in fields_mentioned(title, columns.vocabulary)
    depths = [depth for depth in ranges if depth.unit == "cm" or (speaks_of_depth and depth.unit)]
    is_sure = bool(depths) and len(title) <= _MAX_TITLE_CHARACTERS
    if not depths:
        depths = [depth for depth in ranges if depth.unit and _ends_at_usual_depth(depth)]
        is_sure = not any(depth.rest for depth in depths)
    if not depths and (speaks_of_depth or address is None):
        depths = [depth for depth in ranges if not depth.unit and _is_usual_layer(depth, speaks_of_depth)]
        is_sure = speaks_of_depth and len(title) <= _MAX_TITLE_CHARACTERS
    if len({depth.text for depth in depths}) != 1:
        return None
    return _TitleDepth(depths[0].text, title, address, is_sure)


def _ends_at_usual_depth(depth: _DepthInText) -> bool:
    shallowest, deepest = _USUAL_BOTTOMS_CM
    return shallowest <= depth.bottom * CENTIMETRES_PER_LENGTH[depth.unit] <= deepest


def _is_usual_layer(depth: _DepthInText, speaks_of_depth: bool) -> bool:
    """Such as 0-7 or 20-40, but not the 1-12 of a list of plots."""
    if depth.top == 0:
        return depth.bottom >= _THINNEST_LONE_LAYER_CM or speaks_of_depth
    return depth.top % 5 == 0 and depth.bottom % 5 == 0
