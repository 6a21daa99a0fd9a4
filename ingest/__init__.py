"""Reads a project's source files into rows.

Spreadsheets and text tables go in. An `Archive` comes out: tables of rows, in which every value keeps its typed text
and its cell, with the rows grouped into entries and with the findings of the reading.

Start at `archive.read_project`. It calls `workbook.read_workbook` for each file, and then `assembly.assemble`.
The packages build on each other in this order:

    formats     a file's bytes to sheets of cells
    cells       one cell's text to a value
    tables      a sheet to tables of rows
    notebooks   what carries over from row to row and from file to file
"""
