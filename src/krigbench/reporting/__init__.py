"""Tables, figures, notebooks and the site."""
