"""Checks of `estimate` against direct sampling and exact counts."""
