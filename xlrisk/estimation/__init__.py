"""From a `Market` and `Settings` to a `FactorModel`. Start at `forecast.py`, which lists the steps.

"Handbook" is Axioma's Robust Risk Model Handbook (2011). docs/methods.md has the default model.
"""
