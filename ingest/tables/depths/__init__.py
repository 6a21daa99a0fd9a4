"""Reads a table's depths, where one cell is not enough to tell what is meant.

A `TableDraft` goes in, and its rows get the cells `top_cm` and `bottom_cm`. Start at `reader`. `units` infers a unit
that the header lacks, `neighbours` judges each depth by the others in its column, and `litter` handles organic layers.
"""
