"""Tiles that are predicted on a Dask cluster give the same rasters as those predicted here."""

import psutil
import pytest
from distributed import Client, LocalCluster
from support import published

from soilbook.cli.runs import run_project


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_raster(project, tmp_path):
    config = project / "soilbook.toml"
    text = config.read_text("utf-8").replace("cell_size = 100", "cell_size = 16")
    config.write_text(text.replace('"idw", "ok", "lr", ', ""), "utf-8")
    run_project(project)
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        killed = []

        def progress(task, done, total):
            if task.startswith("Mapping") and done == 2 < total:
                killed.append(psutil.Process(min(client.run(lambda: psutil.Process().pid).values())))
                killed[0].kill()

        run_project(project, tmp_path / "cluster", scheduler=cluster.scheduler_address, progress=progress)
        assert not killed[0].is_running()
    assert published(tmp_path / "cluster/maps") == published(project / "out/maps")
