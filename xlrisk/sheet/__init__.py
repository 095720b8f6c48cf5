"""The spreadsheet functions, the same for every host."""

from xlrisk.inputs.cells.grid import CellError
from xlrisk.sheet.door import call

__all__ = ["CellError", "call"]
