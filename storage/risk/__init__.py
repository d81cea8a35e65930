"""Score a stored run under uncertainty, and store the result beside it."""
