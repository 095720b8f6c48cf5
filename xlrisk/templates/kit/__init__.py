"""What every template is made of: one description, written to a file or into an open book."""
