"""The formats of other programs. A `Database` goes in, and each module writes one kind of file.

Start at `db/export.py`, which calls them all, and then read `tables.py`, on which the others build.
"""
