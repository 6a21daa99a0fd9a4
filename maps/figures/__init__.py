"""Small copies of the rasters, the points and the scores go in, and pictures come out, drawn with Matplotlib.

Start reading at `surfaces.py` for maps, and at `plots.py` for diagrams. Both draw on what `canvas.py` prepares.
"""
