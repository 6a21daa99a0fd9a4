"""Finds the lines and the tables on printed pages, from where their words and rules stand.

Start at `finder.read_pages`. `lines` joins words into phrases and lines, `body` finds a table's rows, `columns` its
columns, and `header` the text above them. Distances are measured in the height of the text, so that they hold for any
size of type and bear the jitter of a scan.
"""
