"""Reports the sections of a survey whose points fit the covariates better a little to one side."""

from soilbook.config.language import say
from soilbook.model.core.report_table import ReportTable
from soilbook.model.covariates.shifts import Shift


def shift_tables(shifts: list[Shift]) -> list[ReportTable]:
    """A table of the best move of each section that was searched, or no table if none was."""
    if not shifts:
        return []
    table = ReportTable(
        name="sheet_shifts",
        title=say("The move that would fit each section best"),
        header=(say("Section"), say("Points"), say("East (m)"), "±", say("North (m)"), "±", say("Shifted")),
        rows=[_row(shift) for shift in shifts],
    )
    return [table]


def _row(shift: Shift) -> tuple[object, ...]:
    east, north = map(round, shift.move)
    east_error, north_error = map(round, shift.error)
    return (
        shift.section,
        shift.points,
        east,
        east_error,
        north,
        north_error,
        say("yes") if shift.is_decisive else say("no"),
    )


def shift_warnings(shifts: list[Shift], are_applied: bool) -> list[str]:
    """A warning for each section that is surely shifted."""
    if are_applied:
        remedy = say("It is moved so in this map.")
    else:
        remedy = say('To move it in this map, set sheet_shifts = "apply".')
    return [f"{_sentence(shift)} {remedy}" for shift in shifts if shift.is_decisive]


def _sentence(shift: Shift) -> str:
    east, north = map(round, shift.move)
    east_error, north_error = map(round, shift.error)
    return say(
        "Section {section} fits the covariates best {east} ± {east_error} m east and {north} ± "
        "{north_error} m north of its coordinates.",
        section=shift.section,
        east=east,
        east_error=east_error,
        north=north,
        north_error=north_error,
    )
