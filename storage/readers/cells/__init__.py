"""Cells to values: numbers, dates, units, locale."""
