"""The factor model workbook."""
