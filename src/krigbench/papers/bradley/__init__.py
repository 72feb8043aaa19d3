"""Bradley, Cressie and Shi (2016): seven predictors of global CO2."""
