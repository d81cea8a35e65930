"""Readers: each format becomes tables of cells, and one interpreter turns those into a design."""
