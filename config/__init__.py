"""What every stage shares: the project file, the vocabulary, the coordinate system and the translations.

`soilbook.toml` and the data files in `vocabulary/` go in. A checked `Project` and its `Vocabulary` come out.
Start at `project.py`, then read `lexicon.py` and `crs/frame.py`. This package imports no other of ours.
"""
