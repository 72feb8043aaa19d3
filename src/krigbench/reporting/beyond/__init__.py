"""Study beyond: its tables of intervals, and the findings that are computed from them."""
