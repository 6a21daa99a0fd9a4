"""The finished maps and the database go in, and report.html, changes.html and the tables come out.

Start reading at `finished_maps.py`, which holds what is known of each map, and go on to `page.py`.
"""
