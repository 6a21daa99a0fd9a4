"""The mapping methods that a project file can name.

Each method has a tuning function. It takes `TrainingPoints` and a `TuningContext`, chooses the method's parameters,
and returns a `TunedMethod`, which makes predictors that are ready to be fitted.

Start with registry.py, which lists every method, and tuning.py, which defines those three records. recipe.py tunes the
default methods idw, ok, lr and uk; auto/ holds the methods that blend several predictors; toolbox/ holds the rest.
"""
