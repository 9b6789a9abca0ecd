"""The lower bound: exhaustive searches on any circuit, and the choice among all the proofs."""
