"""The default predictor: a stack of Vecchia models, weighted and calibrated on gap-shaped hold-outs."""

from krigbench.methods.auto.method import Auto

__all__ = ["Auto"]
