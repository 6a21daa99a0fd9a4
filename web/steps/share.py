"""The step Share: the report, the maps' files and the exports."""

from pathlib import Path

from fastapi import HTTPException
from fastapi.responses import FileResponse, HTMLResponse

from soilbook.db.outputs.folder import MANIFEST, PRIVATE, published_files
from soilbook.maps.summary import read_summaries
from soilbook.web import desktop
from soilbook.web.steps.runs import Runs
from soilbook.web.workspace import Workspace

QGIS_PROJECT = "soil.qgs"


class ShareStep:
    """Each public method serves one route of `make_steps_app`."""

    def __init__(self, workspace: Workspace, runs: Runs) -> None:
        self._workspace = workspace
        self._runs = runs
        self._export_folder = workspace.output_folder / "export"

    def page(self) -> HTMLResponse:
        workspace = self._workspace
        if not workspace.database.exists():
            return self._runs.waiting_page("share")
        frame = self._runs.frame("share")  # first, so that a run that ends meanwhile is still noticed
        exports: dict[str, list[str]] = {}
        for name in sorted(published_files(self._export_folder).keys() - {QGIS_PROJECT}):
            exports.setdefault(_card_of(name), []).append(name)
        is_export_newer = _changed_at(self._export_folder / PRIVATE / MANIFEST) >= _changed_at(workspace.database)
        return workspace.render(
            "share.html",
            frame=frame,
            is_current=self._runs.are_maps_current() and is_export_newer,
            outputs=published_files(workspace.output_folder),
            summaries=read_summaries(workspace.output_folder),
            exports=exports,
            folder=workspace.output_folder,
        )

    def open_folder(self) -> None:
        desktop.open_in_program(self._workspace.output_folder)

    def open_in_qgis(self) -> None:
        """The project is opened where it lies, since a download would not find its layers."""
        if QGIS_PROJECT not in published_files(self._export_folder):
            raise HTTPException(404)
        desktop.open_in_program(self._export_folder / QGIS_PROJECT)

    def exported_file(self, name: str) -> FileResponse:
        """Only a file that the export has published is served, and only as a download."""
        path = self._export_folder / name
        if name not in published_files(self._export_folder) or not path.is_file():
            raise HTTPException(404)
        return FileResponse(path, media_type="application/octet-stream", filename=path.name)


def _card_of(name: str) -> str:
    """Under which heading of share.html an exported file is listed."""
    if name.startswith("aqp/"):
        return "aqp"
    if "glosis" in name.lower():
        return "glosis"
    return "tables" if name.endswith((".csv", ".xlsx")) else "gis"


def _changed_at(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else 0
