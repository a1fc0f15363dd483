"""What road data means: directions, classes, and OpenStreetMap's tags."""
