"""What one cell holds: text, a number as people write it, or a number with its unit."""
