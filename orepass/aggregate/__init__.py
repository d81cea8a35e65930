"""The paper: activities finish in intervals of time."""
