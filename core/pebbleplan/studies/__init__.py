"""Generated instances, the recipes of sweeps, and expected lengths."""
