"""Discrepancies between data and a model: the cells compared, the measures, and their p-values."""
