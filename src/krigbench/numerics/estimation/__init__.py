"""Ways to estimate parameters: likelihoods, their maximisation, variograms and hold-outs."""
