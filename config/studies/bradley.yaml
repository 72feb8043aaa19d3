title: Bradley, Cressie and Shi on global CO2
paper: >-
  Bradley, Cressie and Shi (2016), A comparison of spatial predictors when datasets could be very large,
  Statistics Surveys 10, 100-131

tables:
  table1:
    title: "Table 1: region 1"
    datasets: [region1]
    metrics: &metrics [rste, pmcc, pmcc_proper, semivariogram, cpu_minutes, minutes, peak_mb]
  table2:
    title: "Table 2: region 2"
    datasets: [region2]
    metrics: *metrics
  table3:
    title: "Table 3: region 3"
    datasets: [region3]
    metrics: *metrics
  table4:
    title: "Table 4: three splits of region 3"
    datasets: [region3, region3_split2, region3_split3]
    metrics: [rste]

figures:
  figure1: Figure 1. The training and validation data of region 1.
  figure2: Figure 2. The training and validation data of region 2.
  figure3: Figure 3. The training and validation data of region 3.
  figure4: Figure 4. Predictions over region 1.
  figure5: Figure 5. Predictions over region 2.
  figure6: Figure 6. Predictions over region 3.

outlines: [world.dat.rda, US.dat.rda]

runs: []
