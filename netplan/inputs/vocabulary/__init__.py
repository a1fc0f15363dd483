"""Every role that a column can play, with its known names and units. docs/input.md says how they are used."""
