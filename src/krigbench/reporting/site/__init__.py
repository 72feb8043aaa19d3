"""The static site: `build` makes it, and `checks` finds its faults."""
