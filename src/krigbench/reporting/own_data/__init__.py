"""The report of `krigbench compare`."""
