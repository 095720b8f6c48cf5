"""A portfolio seen through a `FactorModel`."""
