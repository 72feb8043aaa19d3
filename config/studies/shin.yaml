title: Shin's case study
paper: "Shin, Comparing models suggested for large scale spatial statistics: case study"

tables:
  table1:
    title: "Table 1: scores on the satellite data with a constant mean"
    datasets: [satellite]
    metrics: [rmse, mae, crps, cvg, minutes, peak_mb]

figures:
  figure2: "Figure 2. The data, and each method's predictions and standard errors at the test cells, on shared scales."

runs: []
