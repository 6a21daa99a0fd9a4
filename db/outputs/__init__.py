"""Puts a run's files into the output folder, so that a failed run leaves the previous ones as they were.

Files that were written to a staging folder go in. They come out in their places, with a manifest of their hashes.
Start at `folder.py`.
"""
