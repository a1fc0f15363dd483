"""From data to fundamentals and parameters, on arrays."""
