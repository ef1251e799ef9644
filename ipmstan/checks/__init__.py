"""Goodness of fit, bootstraps, model comparison and simulation studies."""
