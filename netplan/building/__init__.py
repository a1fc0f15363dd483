"""New cases: from GIS files, or from a template."""
