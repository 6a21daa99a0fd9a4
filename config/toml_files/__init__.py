"""Reads the TOML files that users edit: the project file, the decisions file and a project's vocabulary.

A path goes in. Out comes the file's data, or an error that names the file, the line and the remedy.
Start at `reading.py`.
"""
