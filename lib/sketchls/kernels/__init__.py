"""Compiled loops. They know only float64 arrays, check nothing, and release the interpreter lock."""
