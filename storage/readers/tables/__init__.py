"""Values to a design: one module per input table."""
