"""Checks, which detect and never repair, and the pages that show what they found."""
