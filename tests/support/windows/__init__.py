"""Windows under Wine: its own Python and pip, xlwings' DLL, and real COM. There is no Excel."""
