"""ReShape: decode a product code through the classical codes of its seeds."""
