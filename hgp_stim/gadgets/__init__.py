"""The physical constructions, each a value that states its blocks, steps and logical action."""
