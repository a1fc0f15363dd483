"""Geometry: from polygons, lines and towns to graphs. Coordinates are longitude and latitude."""
