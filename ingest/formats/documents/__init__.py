"""Turns a printed report into sheets of cells. Start at `reader.read_document`."""
