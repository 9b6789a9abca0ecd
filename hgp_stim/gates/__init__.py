"""From a logical program to time steps of physical gates."""
