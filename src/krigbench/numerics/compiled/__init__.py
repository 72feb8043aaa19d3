"""How kernels are compiled, and the pieces that let them vectorise."""
