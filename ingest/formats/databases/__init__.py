"""Reads the formats that hold records with named fields: dBASE, shapefiles, GeoPackages and Access databases.

Each table or layer becomes a sheet, with the names of its fields in row 1. Start at `records`, which builds such a
sheet, and then at the module of a format. `map_files` tells which GIS files in a source's folder hold no samples.
"""
