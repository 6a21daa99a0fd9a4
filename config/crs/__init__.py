"""Coordinate reference systems and datum shifts.

`crs` and `datum_shift` from the project file go in. Out comes a `Frame`, through which every point, polygon and
raster is transformed. Start at `frame.py`; it builds on `datums.py`, which builds on `helmert.py`.

For a user who does not know those two keys, `ranking.py` lists the systems that put the points in a given place. It
builds on `catalogue.py`, `local_shift.py` and `countries.py`.
"""
