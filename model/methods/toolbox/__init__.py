"""The methods other than the four default ones and the blends, with one family of methods in each module.

A module holds its predictors, and then the `tune_…` functions that the registry calls. Start with interpolator.py,
the base of the deterministic methods; tree.py is a short example of a whole method.
"""
