"""From a detector error model to predictions."""
