"""Gives profiles their coordinates in the project's frame.

There are two steps. `points.read_points` takes the coordinates as they were typed, in degrees or in any zone, checks
them and returns each row's point in the frame. `georeference.place_profiles` then gives each profile the point of one
of its rows, or of its row in the coordinate table. Start at either. `crs_checks` asks whether the CRS suits the survey.
"""
