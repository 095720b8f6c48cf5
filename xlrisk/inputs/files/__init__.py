"""Bytes -> tables.

`opening` turns a path into sheets, `dated` finds the dated rows on one, and then either `literal`
takes them as they stand, or `layouts` and `exports` work out what a vendor meant by them.
"""
