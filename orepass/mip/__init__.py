"""Binary programs, and the two solvers that take them."""
