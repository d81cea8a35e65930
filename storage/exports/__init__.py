"""A run's best schedule in the formats of planners' own tools."""
