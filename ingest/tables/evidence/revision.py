"""Runs the steps that revise the matches of a block's columns."""

from soilbook.config.lexicon import Vocabulary
from soilbook.ingest.formats.sheet import Cell
from soilbook.ingest.tables.evidence import arithmetic, neighbours
from soilbook.ingest.tables.evidence.sample import TableSample
from soilbook.ingest.tables.headers.heading import Match
from soilbook.ingest.tables.layout.block import Block


def revise_matches(block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> list[list[Match]]:
    """For each column, the fields that it may hold. What the user has stated is never revised."""
    table = TableSample(block, cells_by_column, vocabulary)
    neighbours.apply_shared_codes(table)
    neighbours.drop_ions_of_water_extract(table)
    neighbours.read_oxides_as_totals(table)
    arithmetic.find_texture(table)
    arithmetic.find_exchange_complex(table)
    arithmetic.find_units_of_carbon_and_nitrogen(table)
    arithmetic.settle_bare_cations(table)
    neighbours.drop_names_without_company(table)
    return table.matches
