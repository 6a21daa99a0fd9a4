"""Writes a synthetic survey down in many ways, for ingest/test_round_trip.py.

`survey` draws the horizons, a `typist.Typist` types them with the words of one of the `languages` and in one choice of
units, `shapes` lays the cells out in sheets, and `formats` makes files of those.
"""
