"""Turns a table of any shape into plain rows, with one horizon in each, before its columns get their meaning.

A `Sheet` goes in. If a table in it is not plain, a `plain_sheet.PlainSheet` comes out: a made-up sheet that is read
like any other, and that knows the true cell of each value. `relocation` then points the results at those cells.

Start at `reshape.reshape_sheet`. It finds the tables as `grid.Grid`s, with `strips`, `turned` and `segments`, and
gives each to the modules that undo one shape:

    side_by_side    tables beside each other, and side tables of means
    horizon_groups  depths in the headers, and numbered groups of columns
    results         one result in each row
    replicates      replicates in columns or rows, whose mean `averages` computes
    headings        the label or the depth that a heading or a sheet's name gives to a whole table
"""
