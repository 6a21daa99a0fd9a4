import pytest
from fastapi.testclient import TestClient

from soilbook.config.project import Project
from soilbook.ingest.archive import typed_sheets
from soilbook.validate.sources import Sources
from soilbook.web.server import guard
from soilbook.web.steps.app import make_steps_app
from soilbook.web.steps.runs import Tasks

PORT = 8000


@pytest.fixture
def client_for():
    """Makes a client of a folder's steps. Their buttons start no real run, so a test runs the project itself."""

    def make(folder, token=None):
        tasks = Tasks(*[lambda progress: ""] * len(Tasks._fields))
        app = make_steps_app(Sources(Project(folder), typed_sheets), folder / "out", tasks)
        if token:
            guard(app, PORT, token)
        return TestClient(app, base_url=f"http://127.0.0.1:{PORT}")

    return make
