"""Files of statistics, and the rates and fits that come from them."""
