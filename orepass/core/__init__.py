"""What every stage builds on: graphs, closures, booking resources, budgets and compiling."""
