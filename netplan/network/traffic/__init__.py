"""Traffic at user equilibrium. docs/congestion.md describes the method."""
