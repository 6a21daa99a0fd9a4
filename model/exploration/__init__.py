"""Describes a map's points and interprets its validation, in statistics, tables and sentences for the user.

Start at `statistics.py`, which needs only the points. `advice.py` judges a validated map, and `planning.py` says where
and how densely to sample next.
"""
