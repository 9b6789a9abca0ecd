"""How sweeps scale with workers."""
