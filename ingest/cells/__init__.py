"""Turns one cell's text into a value, without looking at any other cell.

A cell and the name of its field go in, and a `Reading` comes out. Start at `reader.CellReader`. The other modules each
parse one kind of text: numbers, depth ranges, inches, angles, zones, units, ditto marks and the vocabulary's words.
"""
