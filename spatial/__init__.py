"""Economies on arrays: equilibrium, welfare and its gradient. No files, graphs or printing."""
