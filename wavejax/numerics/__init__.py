"""Solvers, sums and special functions. Nothing here knows of waves."""
