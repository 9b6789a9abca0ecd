"""GF(2), seeds, the hypergraph product, its canonical basis and partitions."""
