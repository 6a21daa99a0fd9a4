"""Finds where the tables stand in a sheet, and what the other rows are.

A `Sheet` goes in, and a `block.Layout` comes out: the blocks, the marker rows and the rows that are not read.
Start at `scanner.scan_sheet`. `header_rows` finds each header, and `refusals` names the shapes that are not read.
"""
