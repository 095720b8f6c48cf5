"""Ranges and Python objects -> scalars, vectors, matrices and histories."""
