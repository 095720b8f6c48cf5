"""Rebuild in a saved workbook, by editing its XML: what is not touched stays as it was."""
