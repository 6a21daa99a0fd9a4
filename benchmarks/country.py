"""A cold run on the whole of North Macedonia: time and memory, beside the peer."""

import tempfile
from pathlib import Path

from measure import copy_project, pandas_seconds, report, soilbook

with tempfile.TemporaryDirectory() as scratch:
    cost = soilbook("run", copy_project("macedonia", Path(scratch)))
report("country run", cost.seconds, "s", at_most=120)
report("country run, peak memory", cost.megabytes, "MB", at_most=2000)
report("country run / pandas opening the notebook archive", cost.seconds / pandas_seconds(), "x")
