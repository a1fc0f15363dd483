"""Readers for what users bring: case files, tables, matrices, graphs and GIS layers."""
