"""The client report: a plain .xlsx whose statistics are the spreadsheet's own formulas."""
