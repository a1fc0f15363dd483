"""The questions that users ask of a case, each with its result."""
