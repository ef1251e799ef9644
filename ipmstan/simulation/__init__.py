"""Simulating a study: any life cycle and data sets, at any coefficients."""
