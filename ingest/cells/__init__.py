"""Turns one cell's text into a value. No other cell can change that value, though its column may forbid a repair.

A cell and the name of its field go in, and a `Reading` comes out. Start at `reader.CellReader`. The other modules each
parse one kind of text: numbers, what stands beside them, depth ranges, inches, angles, zones, units, ditto marks and
the vocabulary's words.
"""
