"""One module per study, whose `FIGURES` maps the names in its config to the functions that draw them."""
