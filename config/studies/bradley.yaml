title: Bradley, Cressie and Shi on global CO2
paper: >-
  Bradley, Cressie and Shi (2016), A comparison of spatial predictors when datasets could be very large,
  Statistics Surveys 10, 100-131
position: 3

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
  published: >-
    Our scores, with everything estimated in the run. Where the data are the paper's, a ring marks the published
    score. Lower is better, but the semivariogram only measures roughness.
  figure1: Figure 1. The training and validation data of region 1.
  figure2: Figure 2. The training and validation data of region 2, the Americas and the Atlantic.
  figure3: Figure 3. The training and validation data of region 3, the globe north of 60°S.
  figure4: Figure 4. Each method's predictions over region 1, on one colour scale.
  figure5: Figure 5. Each method's predictions over region 2, on one colour scale.
  figure6: Figure 6. Each method's predictions over region 3, on one colour scale.

outlines: [world.dat.rda, US.dat.rda]

datasets:
  region1: &airs
    kind: airs
    title: AIRS CO2, region 1
    units: ppm
    file: AIRS_05_2003.rda
    folder: Small
    box: {longitude: [-99.5, -80], latitude: [36, 49]}
    seek_signal: true
    map_step: 1.41
    rows: 57
    sites: 14
    noise_variance: 5.6062
    seed: 1
    demo: demo_region1

  region2:
    <<: *airs
    title: AIRS CO2, region 2
    folder: Large
    box: {longitude: [-125, 3], latitude: [-20, 44]}
    seek_signal: false
    map_step: 1.5
    rows: 12358
    sites: 3090
    demo: demo_region2

  region3: &globe
    <<: *airs
    title: AIRS CO2, region 3
    folder: VeryLarge
    box: {longitude: [-180, 180], latitude: [-60, 90]}
    seek_signal: false
    map_step: 1.5
    rows: 59488
    sites: 14873
    demo: demo_region3

  # The same observations, divided afresh. Only the scores of these are used, so they have no map.
  region3_split2: {<<: *globe, title: "AIRS CO2, region 3, split 2", resplit: 2, map_step: null, demo: null}
  region3_split3: {<<: *globe, title: "AIRS CO2, region 3, split 3", resplit: 3, map_step: null, demo: null}

  demo_region1: &demo_airs
    kind: simulated_globe
    title: Demo CO2, region 1
    units: ppm
    box: {longitude: [-99.5, -80], latitude: [36, 49]}
    map_step: 1.41
    rows: 57
    sites: 14
    noise_variance: 5.6
    seed: 3

  demo_region2:
    <<: *demo_airs
    title: Demo CO2, region 2
    box: {longitude: [-125, 3], latitude: [-20, 44]}
    map_step: 4
    rows: 400
    sites: 100

  demo_region3:
    <<: *demo_airs
    title: Demo CO2, region 3
    box: {longitude: [-180, 180], latitude: [-60, 90]}
    map_step: 6
    rows: 800
    sites: 200

runs:
  # The paper scores PMCC without the measurement error for every predictor but MPP.
  - method: exact
    title: TSK
    datasets: [region1]
    noise_setting: measurement_error
    settings: {trend_fit: ols}
    score_sd: &as_printed {pmcc: latent_sd}
    note: >-
      We have not established the cause. So few training rows fix the covariance poorly, and the paper gives
      neither its estimates nor where its search began.

  - method: spline
    datasets: [region1]
    note: >-
      The whole plane is left unpenalised, as the paper's equation 3.14 requires, so longitude joins latitude
      in the trend.

  # Equation 3.15 averages the values themselves, with no covariates, and treats degrees as planar.
  - method: edw
    settings: {detrend: false, criterion: leave_one_out}
    note: >-
      Our range is chosen by leave-one-out. The paper prints an in-sample criterion, which as_run follows, and
      does not give the range that it found.

  # Only its RSTE can be judged, and an RSTE may agree where the map is nothing like the paper's.
  - method: edw
    variant: as_run
    counts_as: nothing
    about: >-
      The paper's criterion, as printed, lets each value help to predict itself. It is least as the range goes
      to zero, so the search ends on its lower bound and the predictor is in effect the nearest neighbour.
    settings: {detrend: false, criterion: in_sample}
    demo: {criterion: in_sample}
    note: >-
      The criterion has no interior minimum, and we follow it to its end. The paper does not say where the
      authors' search stopped.

  # The paper does not give its basis. The globe takes the size of Cressie and Johannesson's (2008), and the
  # smaller regions fewer functions, since K has r(r+1)/2 free entries.
  - &frk
    method: frk
    datasets: [region1, region2, region3]
    draws: 10
    noise_setting: nugget
    settings: &frk_settings
      structure: unstructured
      trend_fit: ols
      normalize: false
      refinement: 1.732
      margin: 0
      bounded: false
      origin: random
    by_dataset:
      region1: {functions: 16, resolutions: 2}
      region2: {functions: 124}
      region3: &frk_globe {functions: 396, geometry: sphere}
    demo: {bounded: false, origin: random}
    score_sd: *as_printed
    note: The paper records neither its basis nor when it stops EM, so ours may differ.

  # The further splits are scored by RSTE alone, which on the globe hardly turns on the lattice.
  - <<: *frk
    datasets: [region3_split2, region3_split3]
    draws: 1
    settings: {<<: [*frk_settings, *frk_globe]}
    by_dataset: {}

  # MPP and SPD estimate the measurement error. The paper gives no knots and no numbers for the priors.
  - method: predictive_process
    title: MPP
    datasets: [region1, region2, region3]
    settings: {modified: true}
    by_dataset:
      region1: {knots: 25}
      region2: {knots: 144}
      region3: {knots: 200, geometry: sphere}
    note: The paper records neither its knots nor its priors, so ours may differ.

  - method: spde
    title: SPD
    settings:
      geometry: sphere
      order: 2
      variance_degree: 3
      range_degree: 6
      integration: ccd
      unresolved_variance: false
    by_dataset:
      region2: {spacing: 300, cutoff: 60}
      region3: &spde_globe {spacing: 200, cutoff: 100}
      region3_split2: *spde_globe
      region3_split3: *spde_globe
    demo: {order: 2, variance_degree: 1, range_degree: 1, integration: ccd, spacing: 800}
    score_sd: *as_printed
    note: >-
      The paper does not record its mesh. On the two larger regions ours merges data that are much closer
      together than the fitted range.

  # The paper says only that the basis has several levels and more functions than there are data.
  - method: latticekrig
    title: LTK
    noise_setting: nugget
    settings: {levels: 3, smoothness: 1, margin: 5, kappa: null}
    by_dataset:
      region1: {nodes: 4}
      region2: {nodes: 31}
      region3: &lattice_globe {nodes: 78}
      region3_split2: *lattice_globe
      region3_split3: *lattice_globe
    score_sd: *as_printed
    note: The paper does not record its lattices, so ours may differ.

  - method: vecchia
    noise_setting: nugget
    settings: {geometry: sphere, neighbors: 25}
    score_sd: *as_printed
