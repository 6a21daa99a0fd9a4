"""Turns a sheet of cells into tables of rows.

A `Sheet` goes in, and `Table`s come out, with findings. There are two steps:

1. `layout.scanner.scan_sheet` finds the blocks of the sheet: each header and the data rows under it.
   `headers` tells it which fields a header's text may name.
2. `table.read_table` reads one block. `columns` settles the field of each column, and then the cells are read.
   The packages `depths` and `positions` read the fields that can take several columns.

Start at `table.read_table`.
"""
