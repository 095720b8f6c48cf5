"""The validation template, and the parts that it shares with the client report."""
