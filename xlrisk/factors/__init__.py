"""The parts of a factor model, each on plain arrays."""
