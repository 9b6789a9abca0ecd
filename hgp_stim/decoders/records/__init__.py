"""From measurement records or detection events to corrected outcomes, their error rates, and their fit."""
