"""Points and their values go in, and a fitted variogram comes out.

Start with `families`, which defines `Variogram`. `fitting` fits one to the experimental variogram by weighted least
squares, and `likelihood` fits one to the points themselves by REML.
"""
