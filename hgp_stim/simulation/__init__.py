"""Programs with true T gates: the physical circuit gives errors, and a logical simulator the outcomes."""
