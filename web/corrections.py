"""Saves what the user decides in the decisions file, and takes it back on request."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from soilbook.db.decisions import CellDecision, Decision, Kind, change_decisions, remove_decision
from soilbook.web.excerpts import changed_file_error, find_corrections, spot_in_sheet
from soilbook.web.profiles import place_of_cell
from soilbook.web.tally import count_left
from soilbook.web.workspace import Workspace


class CellEdit(BaseModel):
    """A new value for any cell that the page shows."""

    file: str
    sheet: str
    cell: str = Field(pattern=r"^[A-Z]{1,3}[1-9]\d{0,6}$")
    version: str  # of the file, as the page shows it
    value: str


class Removal(BaseModel):
    """A request to remove one decision from the list."""

    kind: Kind
    index: int
    text: str  # the decision as it was shown


class _Change(NamedTuple):
    """What one save did to the decisions file."""

    added: Sequence[Decision]
    removed: Sequence[Decision]


class Corrections:
    """The only writer of the decisions file. It remembers its changes for as long as the server runs."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._history: list[_Change] = []
        self._lock = threading.Lock()  # so that the history has the order of the file

    def save(self, add: Sequence[Decision], remove: Sequence[Decision] = ()) -> None:
        """One call is one step for `undo_last`."""
        with self._lock:
            removed = change_decisions(self._workspace.project.decisions_file, add=add, remove=remove)
            self._history.append(_Change(add, removed))

    def undo_last(self) -> None:
        with self._lock:
            if self._history:
                change = self._history[-1]
                change_decisions(self._workspace.project.decisions_file, add=change.removed, remove=change.added)
                self._history.pop()

    def edit_cell(self, edit: CellEdit) -> None:
        """Typing what the file holds takes the cell's correction away."""
        workspace = self._workspace
        workspace.require_source(edit.file)
        sheet = workspace.sources.sheets(edit.file).get(edit.sheet, {})
        if workspace.sources.version(edit.file) != edit.version:
            raise changed_file_error(edit.file)
        place = place_of_cell(edit.file, edit.sheet, edit.cell)
        spot = spot_in_sheet(sheet, place)
        earlier = find_corrections(workspace.decisions(), place, sheet, numbers=[place.sheet_row or 0]).get(edit.cell)
        value = edit.value.strip()
        added = [] if value == spot.typed else [CellDecision(**spot.model_dump(), value=value)]
        if added or earlier:
            self.save(added, remove=[earlier] if earlier else [])

    def decision_list(self) -> HTMLResponse:
        file_name = self._workspace.project.decisions_file.name
        return self._workspace.render("decisions.html", decisions=self._workspace.decisions(), file=file_name)

    def remove(self, removal: Removal) -> None:
        path = self._workspace.project.decisions_file
        with self._lock:
            shown = self._workspace.decisions().of_kind(removal.kind)[removal.index : removal.index + 1]
            remove_decision(path, removal.kind, removal.index, shown=removal.text)
            self._history.append(_Change(added=[], removed=shown))

    def tally(self) -> dict[str, Any]:
        """What the page's header shows. Before the first run there is nothing to count."""
        state: dict[str, Any] = {"can_undo": bool(self._history), "left": None, "decided": []}
        if self._workspace.database.exists():
            tally = count_left(self._workspace)
            state |= {"left": tally.left, "decided": sorted(tally.decided)}
        return state
