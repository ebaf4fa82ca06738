"""The code that Numba compiles: small functions over the arrays of one `Shop`. None of them allocates memory."""
