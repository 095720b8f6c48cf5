"""Cells, files and Python objects -> checked, labelled data. The only place that guesses."""
