"""GIS layers, and measurements on the globe."""
