"""The government's problem. Nothing here asks which economy it has."""
