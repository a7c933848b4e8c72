"""What only the notebooks need: matrices, experiments, plot style, tables, and the code that runs them.

This module imports nothing, so that the task graph can use the package without loading NumPy or Numba.
"""
