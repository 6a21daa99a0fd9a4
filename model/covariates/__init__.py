"""Reads a project's covariates onto its grid.

In go the DEM, the satellite bands and the layers of `[covariates]`. Out come the covariates of any tile or point, and
the drift that methods make of them. Start at `stack.CovariateStack`. `rasters` opens and warps the files, `components`
turns covariates into drift, `shifts` looks for displaced map sheets and `domain` marks extrapolation.
"""
