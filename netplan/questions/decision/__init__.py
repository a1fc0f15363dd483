"""What a network adds to doing nothing, which is what every page leads with."""
