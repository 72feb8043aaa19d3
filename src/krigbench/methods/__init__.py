"""One module or package per method, named as the method is; `krigbench.method` finds it by that name."""
