"""The Python twins of the spreadsheet functions: read the input, compute, restore the labels."""
