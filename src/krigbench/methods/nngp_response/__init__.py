"""The response nearest-neighbour Gaussian process, by Markov chain Monte Carlo."""

from krigbench.methods.nngp_response.method import ResponseNngp

__all__ = ["ResponseNngp"]
