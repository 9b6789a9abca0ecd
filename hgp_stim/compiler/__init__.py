"""From a logical program to gadgets in time."""
