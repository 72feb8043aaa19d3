"""Kryging: kriging in a Krylov subspace (Majumder, Guan, Reich and Saibaba 2022)."""

from krigbench.methods.kryging.method import Kryging

__all__ = ["Kryging"]
