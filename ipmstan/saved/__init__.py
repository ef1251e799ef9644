"""Saved results: versioned JSON files that every later release can open."""
