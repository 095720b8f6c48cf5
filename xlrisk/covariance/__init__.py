"""Covariance matrices: estimators, spectral diagnosis, the floor and repair."""
