"""Commands, flags and what the terminal shows."""
