"""True T gates: against an exact simulation, and against S in their place."""
