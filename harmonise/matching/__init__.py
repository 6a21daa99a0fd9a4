"""Decides which entries of different notebooks and tables are the same profile. This is record linkage.

In go the archive's entries. Out come groups of entries, the links that formed them, and findings on doubtful links.
Start at `links.match_entries`. `evidence` weighs one pair of entries, and `alignment` adds what its neighbours say.
`published` holds three simple matchers, whose pairs `proposals` checks. `assignment` chooses among competing pairs,
and `grouping` joins the chosen pairs into profiles.
"""
