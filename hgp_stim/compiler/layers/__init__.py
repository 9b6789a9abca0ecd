"""The synthesis `layers`: each stretch of Clifford gates as few layers of tiles."""
