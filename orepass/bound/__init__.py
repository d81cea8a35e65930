"""A value that no schedule exceeds: the LP on a grid of time, its rows and cuts, and what its prices prove."""
