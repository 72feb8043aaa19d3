"""Users' files: a module for each format, behind the table in `registry`."""
