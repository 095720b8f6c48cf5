"""The values that the stages pass on: Market, Settings and FactorModel, and their parts."""
