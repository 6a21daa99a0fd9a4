"""Runs the steps that revise the matches of a block's columns."""

from soilbook.config.lexicon import Vocabulary
from soilbook.ingest.formats.sheet import Cell
from soilbook.ingest.tables.evidence import arithmetic, cations, magnitudes, neighbours
from soilbook.ingest.tables.evidence.sample import TableSample
from soilbook.ingest.tables.headers.heading import Match
from soilbook.ingest.tables.layout.block import Block


def revise_matches(block: Block, cells_by_column: list[list[Cell]], vocabulary: Vocabulary) -> list[list[Match]]:
    """For each column, the fields that it may hold. What the user has stated is never revised."""
    table = TableSample(block, cells_by_column, vocabulary)
    neighbours.apply_shared_codes(table)
    neighbours.drop_misleading_codes(table)
    neighbours.drop_ions_of_water_extract(table)
    neighbours.read_oxides_as_totals(table)
    neighbours.read_elements_as_totals(table)
    neighbours.read_co_as_carbon(table)

    arithmetic.drop_thickness(table)
    arithmetic.find_texture(table)
    arithmetic.drop_sands_of_other_sizes(table)
    magnitudes.find_fractions_in_g_kg(table)

    magnitudes.weigh_carbon_against_density(table)
    magnitudes.weigh_humus_against_capacity(table)
    arithmetic.find_units_of_carbon_and_nitrogen(table)
    magnitudes.drop_carbon_stock(table)

    arithmetic.find_exchange_complex(table)
    magnitudes.weigh_capacity_against_clay(table)
    cations.drop_shares_of_capacity(table)
    cations.settle_bare_cations(table)
    cations.settle_exchangeable_cations(table)

    magnitudes.find_conductivity_in_microsiemens(table)
    magnitudes.find_water_contents_as_fractions(table)
    magnitudes.doubt_large_contents(table)
    neighbours.drop_names_without_company(table)
    return table.matches
