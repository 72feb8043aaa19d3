"""Our own study: `auto` against the papers, and how far their ranks can be trusted."""
