"""Graphs, and the least-cost paths between their regions."""
