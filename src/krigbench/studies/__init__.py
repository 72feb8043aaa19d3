"""Studies as configuration: what the YAML may say, and the runs that it expands to."""
