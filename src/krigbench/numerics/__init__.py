"""Numerical kernels shared by the methods. Nothing here knows a method."""
