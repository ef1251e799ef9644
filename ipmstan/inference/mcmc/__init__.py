"""The machinery of sampling: warm-up, lattices for many draws, weights and diagnostics."""
