"""The order in which a tile's pairs run, chosen so that few faults cannot break it."""
