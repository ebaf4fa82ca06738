"""The compiled search: dispatch rules and simulated annealing. docs/search.md explains the method.

Importing `loading`, or any module that runs the kernel, imports Numba, which is slow.
"""
