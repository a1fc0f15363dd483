"""Money that is spread over many regions or links, told as a few named routes."""
