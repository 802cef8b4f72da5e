"""Build a model once as sparse matrices, and solve it on Gurobi or HiGHS."""
