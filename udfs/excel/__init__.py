"""The Excel add-in, its builder, and the xlwings modules that it calls."""
