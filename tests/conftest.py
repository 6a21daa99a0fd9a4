import shutil

import pytest
from hypothesis import HealthCheck, settings

from soilbook.demo.project import write_survey
from soilbook.pipeline import run_project

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo after one run, and its answer key. Tests must not change it."""
    folder = tmp_path_factory.mktemp("demo")
    key = write_survey(folder)
    run_project(folder)
    return folder, key


@pytest.fixture
def project(demo, tmp_path):
    """A copy of the demo after one run."""
    return shutil.copytree(demo[0], tmp_path / "survey")
