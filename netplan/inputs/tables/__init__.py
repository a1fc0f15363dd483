"""The one table that all input passes through, with its formulas, filters and joins."""
