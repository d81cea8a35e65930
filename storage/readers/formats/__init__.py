"""Primavera, MS Project, PSPLIB and MineLib, each read into the same tables."""
