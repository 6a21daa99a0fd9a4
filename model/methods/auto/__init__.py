"""The methods that make their own choices while they are fitted: `auto`, `ensemble`, `forest` and `neural`.

Each takes points and raw covariates, fits one or more candidate predictors, and returns their weighted mean with a
calibrated interval. Start with blend.py, which says which candidates each method has, and then read stacking.py, which
weighs them. The candidates are in hybrids.py and similarity.py, and correction.py learns the errors that remain.
"""
