"""Turns a printed report into sheets of cells. Start at `reader.read_document`.

Each format gives the same `content`: lines of text and grids, in reading order. `office` reads them from Word and
OpenDocument files. `pdf` and `ocr` give the words on each `page`, in which `layout` finds the lines and grids.
`tables` then gives each grid the profile that the lines above it name, `labelling` checks those labels against
the whole document, and `sheets` puts the tables into sheets.
"""
