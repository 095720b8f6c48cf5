"""The currency selection-bias workbook."""
