"""Counts, m-arrays and capture histories, and the readers for their files."""
