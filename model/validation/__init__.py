"""A map's observations and methods go in, and fitted predictors with their cross-validated trials come out.

Start with `study`, which runs every method. `folds` decides which points are held out together, `cross_validation`
puts one method through every scheme, and `assumptions` says where the scores or the map deserve less trust.
"""
