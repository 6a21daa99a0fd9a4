"""A variogram and points go in, and predictions with their variances come out.

Start with `kriging`, whose `Kriging` is the predictor. It solves from all points with `dense`, and from the nearest
points with the compiled kernels, helped by `trend` and `dual`. `pykrige_engine` offers the same through PyKrige, and
`censoring` uses kriging to fill in values below a detection limit.
"""
