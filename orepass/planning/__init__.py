"""Actuals, re-planning, what-ifs and scoring."""
