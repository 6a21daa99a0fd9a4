"""Finds a table's depths and reads them, where a header or one cell is not enough to tell what is meant.

Start at `columns.find_depth_columns`, which tells in which of the `forms` a block gives its depths. It relies on the
arithmetic in `chains`, and on `names` for depths inside other text. Then `reader` gives the rows of a `TableDraft` the
cells `top_cm` and `bottom_cm`, and `limits` works out the limit that was not typed. `units` infers a unit that the
header lacks, `neighbours` judges each depth by the others in its column, `litter` handles organic layers, and `absent`
reports tables that lack depths.
"""
