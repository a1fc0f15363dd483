"""Planning for roads that congest. docs/congestion.md has the equations."""
