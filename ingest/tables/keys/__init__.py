"""Tells which profile a row belongs to, from the table's values where its headers do not say.

Start at `label_column.settle_label`, which judges the columns of one table against its `runs` of depths.
`parts` searches for names of several columns, and `captions` reads the lines above a table.
`sites`, `sheet_names` and `layer_sheets` compare tables, once all files are read.

Before a table's columns are assigned, `block_columns` lets these steps and those of `depths` revise what the headers
suggest. After its cells are read, `key_columns` offers the columns that could name a profile.
"""
