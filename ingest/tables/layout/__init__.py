"""Finds where the tables stand in a sheet, and what the other rows are.

A `Sheet` goes in, and a `block.Layout` comes out: the blocks, the marker rows and the rows that are not read.
Start at `scanner.scan_sheet`. `header_rows` finds each header, `annotations` its rows of units and methods, and
`depth_columns` the depths under a header that is not known. `refusals` names the shapes that would be half read.
"""
