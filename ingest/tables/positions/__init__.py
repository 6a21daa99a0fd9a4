"""Reads where each row's point is, from all the columns that say so.

`columns` finds those columns before any cell is read. Then a `TableDraft` goes in, and its rows get the cells `x`, `y`
and `zone`. Start at `reader.read_positions`, which lists the steps. The CRS is left to harmonise.
"""
