"""Tells what a column's header says, without looking at the values under it.

A `Heading` goes in, and the fields that it may name come out as `Match`es. Start at `matcher.HeaderMatcher.match`.
`axes` takes apart the headers of coordinates. The spellings themselves are data, in config/vocabulary.
"""
