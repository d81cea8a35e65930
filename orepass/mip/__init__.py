"""Linear and mixed-integer programs, and the two solvers that take them."""
