"""Lower bounds that use the seeds of a product code."""
