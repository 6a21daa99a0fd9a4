"""A synthetic survey in the form of the Montenegrin notebooks."""
