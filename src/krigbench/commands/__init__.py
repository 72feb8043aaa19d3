"""The subcommands of `krigbench`. Each imports what is slow to load only when it runs."""
