"""The predictive process (Banerjee et al. 2008) and its modified form (Finley et al. 2009)."""

from krigbench.methods.predictive_process.method import PredictiveProcess

__all__ = ["PredictiveProcess"]
