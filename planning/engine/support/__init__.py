"""Tools that know nothing of bikes: array types, tables, threads and Numba's compiler."""
