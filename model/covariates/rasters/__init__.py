"""Reads the user's raster files, in any format, CRS and unit, as layers on the project's grid.

In go paths. Out come `RasterLayer`s, which give the true values of any tile, with NaN for no data. Start at
`layers.open_layers`. `files` reads a file's tags, `scan` looks at its cells, `neighbouring` finds the files that form
one mosaic, and `warp` resamples that mosaic. `elevation` and `landsat` handle those two kinds of raster.
"""
