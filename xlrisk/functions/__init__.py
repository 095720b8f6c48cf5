"""The Python twins of the spreadsheet functions: read the input, compute, restore the labels.

A twin's signature and docstring are its declaration. The catalogue takes the spreadsheet's
argument names and help from them, so the first paragraph and each argument's text must stay under
the 255 characters that Excel shows.
"""
