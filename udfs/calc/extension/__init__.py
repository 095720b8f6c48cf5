"""The code that runs inside LibreOffice, in its own Python: the standard library and UNO only.

That Python may be as old as 3.8.
"""
