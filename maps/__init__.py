"""The maps stage: the model stage's result for each map goes in, and rasters, pictures and the report come out.

Start reading at `stage.py`. From the bottom up, the packages are `rasters`, `figures`, `gis` and `report`.
"""
