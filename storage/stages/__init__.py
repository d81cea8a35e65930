"""What a run's stages leave for each other, and for later runs."""
