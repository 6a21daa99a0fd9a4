"""Turns a file's bytes into sheets of cells. No other package knows a file's format.

Bytes go in, and a list of `sheet.Sheet` comes out. Start at `files.open_sheets`. Spreadsheets and text tables are read
here, tables of records in `databases`, and printed reports in `documents`. `other_formats` names what is not read.

To add a file format:
1. Write a module here whose one function takes the bytes and returns the sheets. `xls.py` is a short example.
2. Add a branch to `files._read_by_format` that recognises the format and calls that function.
3. Add the format's extensions to `files.TABLE_SUFFIXES`, so that such files are found in a source's folder.
"""
