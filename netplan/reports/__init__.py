"""Results as people read them: pages, maps, tables and GIS layers."""
