"""What a spreadsheet program loads, generated from the catalogue."""
