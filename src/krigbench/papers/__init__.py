"""The Python that only one study needs, in a folder of its name. `krigbench.paper_parts` finds it."""
