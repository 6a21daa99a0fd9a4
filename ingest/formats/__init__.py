"""Turns a file's bytes into sheets of cells. No other package knows a file's format.

Bytes go in, and a list of `sheet.Sheet` comes out. Start at `files.open_sheets`. Spreadsheets and text tables are read
here, tables of records in `databases`, and printed reports in `documents`. `other_formats` names what is not read.

To add a file format:
1. Write a module here, or in `databases`, with a function that takes the bytes and returns the sheets, and one that
   recognises the format by its content. `databases/access.py` is a short example.
2. Add a branch to `files._read_by_format` that calls both. The first branch that fits wins, so the order matters: a
   format that is a zip file inside goes above the zipped workbooks, and one that is text above the delimited text.
3. Add the format's extensions to `files.TABLE_SUFFIXES`, so that such files are found in a source's folder.
4. If `other_formats` names the format as one that is not read, take it out there. If the format is never plain text,
   add its extensions to `_NEVER_TEXT_SUFFIXES` in that module.
5. If a spreadsheet program opens such files, add the extensions to `SPREADSHEET_SUFFIXES` in web/review.py. The review
   page opens no other files.
6. Add a writer to `WRITERS` in tests/format_writers.py. The tests then read whole surveys back from the format.
"""
