"""Revises what the headers say one by one, in the light of the whole table.

The matches of a block's columns go in, and revised ones come out. Start at `revision.revise_matches`. `neighbours`
looks at the other headers, `arithmetic` at sums and ratios of the values, `magnitudes` at their size, and `cations` at
the exchange complex.
"""
