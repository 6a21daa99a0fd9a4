"""Tells what a column's header says, without looking at the values under it.

A `Heading` goes in, and the fields that it may name come out as `Match`es. Start at `matcher.HeaderMatcher.match`.
It tries `spellings`, which knows whole headers, and then takes the header apart: `words` splits it, `phrases` looks
the words up, `parts` sorts them into name, method, unit and qualifier, and `properties` says which property that is.
`axes` takes apart the headers of coordinates, and `legend` reads a sheet that explains the headers of the others.
The words themselves are data, in config/vocabulary.
"""
