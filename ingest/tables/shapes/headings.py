"""Gives a table the label or the depth that only its heading, its sheet's name or its file's name states."""

import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.spelling import tidy
from soilbook.ingest.formats.sheet import cell_text
from soilbook.ingest.tables.headers.heading import Rank
from soilbook.ingest.tables.shapes.clues import DEPTH_FIELDS, FROM_HEADING, Clues, ProfileHeading, has_depth, has_label
from soilbook.ingest.tables.shapes.grid import Grid, Line, Step, Title, Value
from soilbook.ingest.tables.shapes.horizon_groups import DepthInText, find_depth
from soilbook.ingest.tables.shapes.side_by_side import runs_down_once

_MAX_WORDS_IN_BARE_LABEL = 3


class SheetDepth(NamedTuple):
    """The depth of all the samples in a table."""

    value: Value
    is_sure: bool
    is_bare: bool = False  # it has no unit, and only the other sheets' names show that it is a depth


def label_from_headings(grid: Grid, clues: Clues, *, above: Grid | None, is_one_of_several: bool) -> Grid:
    """Reads a heading such as "Profile 101" above the table, or above each run of its lines.

    A table of other properties than the one `above` it stands under the same heading. Among several tables, a short
    heading is a label also without a word such as "Profile".
    """
    fields = clues.column_fields(grid)
    sure_fields = [match.field for title in grid.titles for match in clues.match(title)[:1] if match.rank <= Rank.SURE]
    if "label" in sure_fields or not (has_depth(fields) or "horizon" in fields or grid.is_turned):
        return grid
    if not grid.steps and _has_form(grid, clues):
        return grid  # `keys.captions` reads such headings, together with the positions in them
    caption, heading = _last_heading(grid.captions, clues)
    if heading is None and above and above.label and _has_other_results(grid, above, clues):
        heading = ProfileHeading(above.label, is_sure=False)
    is_bare = heading is None and is_one_of_several and not has_label(fields)
    if is_bare:
        caption, heading = _bare_heading(grid, clues)
    profiles = _cut_at_headings(grid.lines, heading, clues)
    headings = [heading for heading, _ in profiles if heading]
    if not headings or (has_label(fields) and not all(heading.is_sure for heading in headings)):
        return grid
    depth = next((position for position, name in enumerate(fields) if name in DEPTH_FIELDS), None)
    if depth is not None and not all(_is_one_profile(lines, depth, clues) for _, lines in profiles):
        return grid
    width = range(len(grid.titles))
    lines = [
        line if line.is_aside else Line.of(line.number, [*line.pick(width), heading.label if heading else Value()])
        for heading, profile_lines in profiles
        for line in profile_lines
    ]
    step = Step(None, say("Each profile takes its label from its heading."), is_doubtful=is_bare and bool(heading))
    labelled = grid.reshaped([*grid.titles, Title.made_up("Profile", "label")], lines, step)
    labelled.label = headings[-1].label
    if caption and caption.value(0).text.count(":") > 1:  # it says more than the label
        return labelled
    return replace(labelled, captions=[line for line in grid.captions if line is not caption])


def _has_other_results(grid: Grid, above: Grid, clues: Clues) -> bool:
    """Two tables of one profile may share a column, such as one of remarks, but not most of them."""
    names = _result_names(grid, clues)
    names_above = _result_names(above, clues)
    return len(names & names_above) <= min(len(names), len(names_above)) / 2


def _result_names(grid: Grid, clues: Clues) -> set[str]:
    fields = clues.column_fields(grid)
    return {title.text for title, name in zip(grid.titles, fields) if name is None or clues.is_property(name)} - {""}


def _has_form(grid: Grid, clues: Clues) -> bool:
    """Whether the heading itself, or a line among the data, holds entries such as "Latitude: 42.8"."""
    heading_line, _ = _last_heading(grid.captions, clues)
    lines = [line for line in (heading_line, *grid.lines) if line and (line is heading_line or line.is_aside)]
    keys = [key for line in lines for cell in line.cells for key in re.findall(r"([^\W\d_]+)\W?:", cell_text(cell))]
    return any(map(clues.is_form_line, lines)) or any(map(clues.field_of_text, keys))


def _last_heading(captions: list[Line], clues: Clues) -> tuple[Line | None, ProfileHeading | None]:
    for line in reversed(captions):
        if heading := clues.heading_of_line(line) or clues.profile_heading(line.value(line.filled_positions()[0])):
            return line, heading
    return None, None


def _bare_heading(grid: Grid, clues: Clues) -> tuple[Line | None, ProfileHeading | None]:
    line = grid.captions[-1] if grid.captions else None
    if line is None or len(line.filled_positions()) > 1 or clues.markers(line):
        return None, None
    value = line.value(line.filled_positions()[0])
    is_short = len(value.text.split()) <= _MAX_WORDS_IN_BARE_LABEL
    if not is_short or clues.field_of_text(value.text) or _names_table(value.text, clues):
        return None, None
    return line, ProfileHeading(value, is_sure=False)


def _names_table(text: str, clues: Clues) -> bool:
    """Whether a heading says what the table holds, as "Chemical properties" does."""
    return clues.has_word(text, clues.shape_words.property | clues.shape_words.result | {"table", "tabela", "tab"})


def _cut_at_headings(
    lines: list[Line], first: ProfileHeading | None, clues: Clues
) -> list[tuple[ProfileHeading | None, list[Line]]]:
    profiles: list[tuple[ProfileHeading | None, list[Line]]] = [(first, [])]
    for line in lines:
        if len(line.filled_positions()) <= 2 and (heading := clues.heading_of_line(line)):
            profiles.append((heading, []))
        else:
            profiles[-1][1].append(line)
    return profiles


def _is_one_profile(lines: list[Line], depth: int, clues: Clues) -> bool:
    return runs_down_once([line.cell(depth) for line in lines if not line.is_aside], clues)


def depth_of_sheet(file: str, sheet_names: list[str], clues: Clues) -> SheetDepth | None:
    """The depth in the sheet's name, or else in the file's.

    A bare "1-20" may number pages or profiles, so it counts only in a chain of sheets from 0, or with a unit.
    """
    name = tidy(clues.sheet.name)
    found = _range_in(name, clues)
    if found is None:
        file_name = PurePosixPath(file).stem
        found = _range_in(file_name, clues)
        if found and (found.depth.has_unit or clues.is_stated("sheet-per-depth")):
            return SheetDepth(Value(found.typed, None, file_name, "from the file's name"), is_sure=True)
        return None
    value = Value(found.typed, None, name, "from the sheet's name")
    if _is_called_depth(found, clues) or clues.is_stated("sheet-per-depth"):
        return SheetDepth(value, is_sure=True)
    others = [other.depth for other_name in sheet_names if (other := _range_in(tidy(other_name), clues))]
    bottoms = {depth.bottom for depth in others}
    tops = {depth.top for depth in others}
    if 0 in tops and (found.depth.top in bottoms or found.depth.bottom in tops):
        return SheetDepth(value, is_sure=True, is_bare=True)
    return SheetDepth(value, is_sure=False, is_bare=True) if found.depth.top == 0 else None


def _range_in(text: str, clues: Clues) -> DepthInText | None:
    found = find_depth(text, clues)
    is_range = found is not None and clues.is_depth_range(found.typed) and found.depth.interpretation is None
    return found if is_range else None


def _is_called_depth(found: DepthInText, clues: Clues) -> bool:
    return found.depth.has_unit or any(clues.field_of_text(word) == "depth" for word in found.rest.split())


def depth_from_heading(grid: Grid, sheet_depth: SheetDepth | None, clues: Clues, *, is_one_of_several: bool) -> Grid:
    """Gives a table of samples with no depths the one in its heading, or else the `depth_of_sheet`.

    A lone plain table is left to `depths.columns`, which first looks for depths under unknown headers.
    """
    needs_other_sheets = sheet_depth is not None and sheet_depth.is_bare
    if not (grid.steps or is_one_of_several or needs_other_sheets or clues.is_stated("sheet-per-depth")):
        return grid
    fields = clues.column_fields(grid)
    if has_depth(fields):
        return grid
    depth = sheet_depth
    caption = None
    for line in grid.captions:
        value = line.value(line.filled_positions()[0])
        found = _range_in(tidy(value.text), clues) if len(line.filled_positions()) == 1 else None
        if found and _is_called_depth(found, clues):
            caption = line
            depth = SheetDepth(value.derived(found.typed, FROM_HEADING), is_sure=True)
    results = [position for position, name in enumerate(fields) if name is None or clues.is_property(name)]
    if depth is None or not any(clues.are_numbers(grid.sample(position)) for position in results):
        return grid
    value = depth.value
    width = range(len(grid.titles))
    lines = [line if line.is_aside else Line.of(line.number, [*line.pick(width), value]) for line in grid.lines]
    if caption:
        sentence = say("Each table takes its depth from its heading.")
    else:
        sentence = say('The depth {depth} is taken from the name "{name}".', depth=value.text, name=value.typed)
    step = Step("sheet-per-depth", sentence, not depth.is_sure)
    with_depth = grid.reshaped([*grid.titles, Title.made_up("Depth", "depth")], lines, step)
    return replace(with_depth, captions=[line for line in grid.captions if line is not caption])
