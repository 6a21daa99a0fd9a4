"""Uses hemisphere letters, in cells, in columns of their own or in headers, to give coordinates their axis and sign."""

from dataclasses import replace

from soilbook.config.language import say
from soilbook.ingest.cells.degrees import AXIS_OF_HEMISPHERE, MAX_DEGREES, MAX_LATITUDE, NEGATIVE_HEMISPHERES
from soilbook.ingest.tables.positions.fill_down import fill_down
from soilbook.ingest.tables.positions.points import AXES, AXIS_FIELD_SUFFIXES, OTHER_AXIS, PositionDraft, TypedPoint

_LARGEST_ANGLE = {"x": MAX_DEGREES, "y": MAX_LATITUDE}  # longitudes may be counted from 0 to 360
_SERBIAN_LETTERS = {"i", "z", "j"}  # istok, zapad and jug: east, west and south
_SWAPPED_FIELDS = {axis + suffix: OTHER_AXIS[axis] + suffix for axis in AXES for suffix in AXIS_FIELD_SUFFIXES}


def read_hemisphere_columns(positions: PositionDraft) -> None:
    """Adds the letters in the columns of hemispheres to the coordinates."""
    for name in ("x_hemisphere", "y_hemisphere", "xy_hemisphere"):
        if name not in positions.table.columns:
            continue
        for point, text in fill_down(positions, name):
            if name == "xy_hemisphere":  # "SW", or only "S"
                letters = positions.words.quadrant(text) or {"y": text}
            else:
                letters = {name.removesuffix("_hemisphere"): text}
            for axis, letter in letters.items():
                if axis in point.coordinates:
                    _add_letter(positions, point, axis=axis, letter=letter, column_name=name)


def _add_letter(positions: PositionDraft, point: TypedPoint, *, axis: str, letter: str, column_name: str) -> None:
    coordinate = point.coordinates[axis]
    is_typed_in_row = column_name in point.row.cells and point.row.cells[column_name].raw
    if not is_typed_in_row and (coordinate.letter or coordinate.has_minus):
        return  # the coordinate's own letter or sign counts for more than a letter from the row above
    hemisphere = positions.words.hemisphere(letter)
    if hemisphere is None:
        message = say('"{typed}" is no hemisphere. Type N, S, E or W.', typed=letter)
        positions.reject(point, code="unreadable_cell", name=column_name, message=message)
    elif coordinate.letter and positions.words.hemisphere(coordinate.letter) != hemisphere:
        positions.reject_hemisphere(point, axis, letter)
    else:
        in_degrees = coordinate.in_degrees or coordinate.magnitude <= MAX_DEGREES
        point.coordinates[axis] = coordinate._replace(letter=letter, in_degrees=in_degrees)


def interpret_ambiguous_letters(positions: PositionDraft) -> None:
    """Two letters differ between languages: S is north beside I, Z or J, and O is east in German."""
    axis_of_typed = {
        coordinate.letter: axis
        for point in positions.points
        for axis, coordinate in point.coordinates.items()
        if coordinate.letter
    }
    axis_of_typed |= {header.letter: axis for axis, header in positions.axis_headers.items() if header.letter}
    axis_of_letter = {typed.lower().strip(". "): axis for typed, axis in axis_of_typed.items()}
    if "s" in axis_of_letter and axis_of_letter.keys() & _SERBIAN_LETTERS:
        positions.s_means_north = True
        message = say("Beside I, Z or J, the letter S is read as north (sjever).")
        positions.report_column("hemisphere_read", axis_of_letter["s"], message)
    if "o" in axis_of_letter:
        message = say("The letter O is read as west (oeste, ouest). If it means east, type E.")
        positions.report_column("hemisphere_read", axis_of_letter["o"], message)


def swap_columns_if_letters_say_so(positions: PositionDraft) -> None:
    """Where most letters say that x holds the latitude, the columns of x and y exchange their fields."""
    table = positions.table
    if "x" not in table.columns or "y" not in table.columns or not _most_letters_name_other_axis(positions):
        return
    message = say('The letters show that "{header}" holds the latitude or northing.', header=positions.header("x"))
    positions.report_column("axes_swapped", "x", message)
    positions.findings = [
        replace(finding, fields=tuple(map(_swapped, finding.fields))) for finding in positions.findings
    ]
    positions.axis_headers = {_swapped(axis): header for axis, header in positions.axis_headers.items()}
    table.columns = {_swapped(name): column for name, column in table.columns.items()}
    for point in positions.points:
        point.coordinates = {_swapped(axis): coordinate for axis, coordinate in point.coordinates.items()}
        point.row.cells = {_swapped(name): cell for name, cell in point.row.cells.items()}
        point.row.struck = {_swapped(name): unstruck for name, unstruck in point.row.struck.items()}


def _swapped(name: str) -> str:
    return _SWAPPED_FIELDS.get(name, name)


def _most_letters_name_other_axis(positions: PositionDraft) -> bool:
    """The letters in the rows decide. Only if there are none do those in the headers."""
    votes = [
        column_axis != letter_axis
        for point in positions.points
        for column_axis, letter_axis in _axes_by_letter(positions, point).items()
    ]
    if not votes:
        for column_axis, header in positions.axis_headers.items():
            if hemisphere := positions.hemisphere(header.letter):
                votes.append(column_axis != AXIS_OF_HEMISPHERE[hemisphere])
    return sum(votes) > len(votes) / 2


def _axes_by_letter(positions: PositionDraft, point: TypedPoint) -> dict[str, str]:
    """For each of the point's coordinates that has a letter: its column's axis, and the axis that the letter names."""
    axes = {}
    for column_axis, coordinate in point.coordinates.items():
        if hemisphere := positions.hemisphere(coordinate.letter):
            axes[column_axis] = AXIS_OF_HEMISPHERE[hemisphere]
    return axes


def warn_of_mixed_signs(positions: PositionDraft) -> None:
    """Under "Longitude W", a minus sign among plain numbers may repeat the header or may mean east."""
    for axis, header in positions.axis_headers.items():
        if positions.hemisphere(header.letter) not in NEGATIVE_HEMISPHERES:
            continue
        coordinates = [point.coordinates[axis] for point in positions.points if axis in point.coordinates]
        signs = {
            coordinate.has_minus
            for coordinate in coordinates
            if coordinate.letter is None and 0 < coordinate.magnitude <= MAX_DEGREES
        }
        if len(signs) == 2:
            message = say(
                'Some values under "{header}" have a minus sign and some have none. All are read as lying in '
                "the header's hemisphere. Add the letter to any that does not.",
                header=positions.header(axis),
            )
            positions.report_column("doubtful_repair", axis, message)


def store_signed_coordinates(positions: PositionDraft) -> None:
    """Gives the rows' cells `x` and `y` their final values."""
    negative_axes = _axes_headed_south_or_west(positions)
    for point in positions.points:
        _store_point(positions, point, negative_axes)


def _axes_headed_south_or_west(positions: PositionDraft) -> set[str]:
    """The axes whose header names their negative hemisphere, as "Lat (S)" does."""
    axes = set()
    for axis, header in positions.axis_headers.items():
        hemisphere = positions.hemisphere(header.letter)
        if hemisphere in NEGATIVE_HEMISPHERES and AXIS_OF_HEMISPHERE[hemisphere] == axis:
            axes.add(axis)
    return axes


def _store_point(positions: PositionDraft, point: TypedPoint, negative_axes: set[str]) -> None:
    row = point.row
    letter_axes = _axes_by_letter(positions, point)
    if len(letter_axes) == 2 and letter_axes["x"] == letter_axes["y"]:
        message = say("The letters put both coordinates on the same axis. Correct one of them.")
        positions.reject(point, code="coordinate_contradiction", name="x", message=message)
        return
    is_swapped = any(column_axis != letter_axis for column_axis, letter_axis in letter_axes.items())

    for column_axis, coordinate in list(point.coordinates.items()):
        axis = OTHER_AXIS[column_axis] if is_swapped else column_axis
        in_degrees = coordinate.in_degrees
        is_negative = coordinate.has_minus
        if hemisphere := positions.hemisphere(coordinate.letter):
            has_wrong_sign = coordinate.has_minus and hemisphere not in NEGATIVE_HEMISPHERES
            is_too_large = in_degrees and coordinate.magnitude > _LARGEST_ANGLE[axis]
            is_alone_in_wrong_column = is_swapped and len(point.coordinates) == 1
            if has_wrong_sign or is_too_large or is_alone_in_wrong_column:
                positions.reject_hemisphere(point, column_axis, coordinate.letter or "")
                return
            if in_degrees and hemisphere in NEGATIVE_HEMISPHERES:  # a southern northing in metres stays positive
                is_negative = True
        elif axis in negative_axes and coordinate.magnitude <= MAX_DEGREES:
            in_degrees = True
            is_negative = True
        cell = row.cells[axis]
        row.cells[axis] = cell._replace(
            value=-coordinate.magnitude if is_negative else float(coordinate.magnitude),
            repair="degrees" if in_degrees else cell.repair,
        )
    if is_swapped:
        message = say("The letters show that latitude and longitude are swapped. They are used the right way round.")
        positions.findings.append(row.finding("coordinates_swapped", AXES, message))
