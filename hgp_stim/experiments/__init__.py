"""A program as a whole circuit: its start, its end, its observables and its noise."""
