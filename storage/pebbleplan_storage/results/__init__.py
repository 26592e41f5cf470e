"""What workers store: the outcomes of bundles, split jobs under way, and plans."""
