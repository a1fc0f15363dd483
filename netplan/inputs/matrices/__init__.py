"""Region-by-region tables: square or long, from any format."""
