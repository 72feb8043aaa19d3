title: Which method is safe across datasets
paper: Our own study, on eight public datasets and four fields of the KAUST competition (Huang et al. 2021)
position: 7

tables:
  real:
    title: Scores on the published test sets and blocked folds
    datasets: [
      suite_sic97, suite_sic2004, suite_sic2004_release, suite_walker, suite_meuse, suite_meuse_covariates,
      suite_rainfall, suite_us_temperatures, suite_argo, suite_bcef,
    ]
    metrics: &metrics [mae, rmse, crps, int, cvg]
  sides:
    title: Scores with one side held out
    datasets: [
      suite_sic97_side, suite_sic2004_side, suite_sic2004_release_side, suite_walker_side, suite_meuse_side,
      suite_meuse_covariates_side, suite_rainfall_side, suite_us_temperatures_side, suite_argo_side,
      suite_bcef_side,
    ]
    metrics: *metrics
  kaust:
    title: Scores on the KAUST fields
    datasets: &fields [suite_kaust_smooth, suite_kaust_rough, suite_kaust_smooth_noisy, suite_kaust_rough_noisy]
    metrics: *metrics

figures:
  crps: >-
    Each method's CRPS as a multiple of the least on that task, which is in bold. The training mean is a
    forecast with no map: one normal distribution, with the mean and spread of the training values. A dash
    marks data that the method declines.
  auto: >-
    The CRPS of auto as a multiple of that of vecchia, with paired 95% block-bootstrap intervals. Left of the
    solid line auto is better, and the dashed line is the allowance of 3%.
  coverage: The percentage of test values that each method's 95% intervals hold. Red is too few.
  sides: The side that is held out of each real dataset. The longer way of the data decides which it is.

# Each dataset is one task. In folds, `rows` and `sites` are those of the first.
datasets:
  suite_sic97: &sic97
    kind: survey
    source: sic97
    title: Swiss rainfall
    family: Swiss rainfall
    units: 0.1 mm
    rows: 100
    sites: 367
  suite_sic97_side:
    <<: *sic97
    title: Swiss rainfall, one side
    side: true
    rows: 75
    sites: 95

  suite_sic2004: &sic2004
    kind: survey
    source: sic2004
    title: Gamma dose, ordinary day
    family: Gamma dose
    units: nSv/h
    rows: 200
    sites: 808
  suite_sic2004_side:
    <<: *sic2004
    title: Gamma dose, ordinary day, one side
    side: true
    rows: 150
    sites: 244

  suite_sic2004_release: &sic2004_release
    kind: survey
    source: sic2004_release
    title: Gamma dose, release
    family: Gamma dose
    units: nSv/h
    rows: 200
    sites: 808
  suite_sic2004_release_side:
    <<: *sic2004_release
    title: Gamma dose, release, one side
    side: true
    rows: 150
    sites: 244

  suite_walker: &walker
    kind: survey
    source: walker
    title: Walker Lake
    family: Walker Lake
    units: ppm
    rows: 470
    sites: 77530
  suite_walker_side:
    <<: *walker
    title: Walker Lake, one side
    side: true
    rows: 356
    sites: 23920

  suite_meuse: &meuse
    kind: survey
    source: meuse
    title: Meuse zinc
    family: Meuse zinc
    units: ppm
    folds: 3
    rows: 103
    sites: 52
    demo: demo_survey
  suite_meuse_side:
    <<: *meuse
    title: Meuse zinc, one side
    side: true
    folds: null
    rows: 116
    sites: 39
    demo: null

  suite_meuse_covariates: &meuse_covariates
    kind: survey
    source: meuse_covariates
    title: Meuse zinc with covariates
    family: Meuse zinc
    units: ppm
    folds: 3
    rows: 103
    sites: 52
  suite_meuse_covariates_side:
    <<: *meuse_covariates
    title: Meuse zinc with covariates, one side
    side: true
    folds: null
    rows: 116
    sites: 39

  suite_rainfall: &rainfall
    kind: survey
    source: rainfall
    title: Summer rainfall
    family: Summer rainfall
    units: 0.1 mm
    geometry: sphere
    folds: 3
    rows: 1145
    sites: 575
  suite_rainfall_side:
    <<: *rainfall
    title: Summer rainfall, one side
    side: true
    folds: null
    rows: 1290
    sites: 430

  suite_us_temperatures: &us_temperatures
    kind: survey
    source: us_temperatures
    title: US temperatures
    family: US temperatures
    units: °C
    geometry: sphere
    folds: 3
    rows: 3351
    sites: 1679
  suite_us_temperatures_side:
    <<: *us_temperatures
    title: US temperatures, one side
    side: true
    folds: null
    rows: 3772
    sites: 1258

  suite_argo: &argo
    kind: survey
    source: argo
    title: Argo temperatures
    family: Argo temperatures
    units: °C
    geometry: sphere
    folds: 3
    rows: 21627
    sites: 10809
  suite_argo_side:
    <<: *argo
    title: Argo temperatures, one side
    side: true
    folds: null
    rows: 24327
    sites: 8109

  suite_bcef: &bcef
    kind: survey
    source: bcef
    title: Canopy heights
    family: Canopy heights
    units: m
    rows: 105504
    sites: 83213
  suite_bcef_side:
    <<: *bcef
    title: Canopy heights, one side
    side: true
    rows: 79128
    sites: 50628

  suite_kaust_smooth:
    <<:
      - &kaust {kind: matern_field, family: KAUST, units: "", rows: 90000, sites: 10000}
      - &smooth {variance: 1.5, range: 0.02108, smoothness: 1.5, nugget: 0}
    title: KAUST smooth
    files: [XYZ_90K_15_0021080_15_1.rda, XYZ_10K_15_0021080_15_1.rda]
  suite_kaust_rough:
    <<:
      - *kaust
      - &rough {variance: 1.5, range: 0.247462, smoothness: 0.6, nugget: 0}
    title: KAUST rough
    files: [XYZ_90K_15_0247462_06_1.rda, XYZ_10K_15_0247462_06_1.rda]
  suite_kaust_smooth_noisy:
    <<:
      - *kaust
      - &smooth_noisy {variance: 1.5, range: 0.052579, smoothness: 2.3, nugget: 0.27}
    title: KAUST smooth with noise
    files: [XYZ_nuggets_90K_15_0052579_23_1.rda, XYZ_nuggets_10K_15_0052579_23_1.rda]
  suite_kaust_rough_noisy:
    <<:
      - *kaust
      - &rough_noisy {variance: 1.5, range: 0.030933, smoothness: 0.6, nugget: 0.27}
    title: KAUST rough with noise
    files: [XYZ_nuggets_90K_15_0030933_06_1.rda, XYZ_nuggets_10K_15_0030933_06_1.rda]
    demo: demo_matern

  demo_survey:
    kind: survey
    source: demo
    title: Demo survey of skewed values
    family: Demo survey
    units: ppm
    folds: 2
    rows: 80
    sites: 80
  demo_matern:
    <<: [{rows: 300, sites: 100}, *kaust, &demo_field {variance: 1.5, range: 0.1, smoothness: 1.5, nugget: 0.27}]
    title: Demo Matérn field

# No method gets a setting but the geometry. docs/suite.md says how these were chosen, by their time alone.
runs:
  - method: auto
    by_dataset: &on_sphere
      suite_rainfall: &sphere {geometry: sphere}
      suite_rainfall_side: *sphere
      suite_us_temperatures: *sphere
      suite_us_temperatures_side: *sphere
      suite_argo: *sphere
      suite_argo_side: *sphere
  - {method: vecchia, by_dataset: *on_sphere}
  - {method: nngp, by_dataset: *on_sphere}
  - {method: nngp_response, by_dataset: *on_sphere}
  - {method: spde, by_dataset: *on_sphere}
  - {method: frk, title: Bounded FRK (ours), by_dataset: *on_sphere}

  # These work on the plane. They project a region, and decline the global Argo data.
  - method: rbk
    title: Bounded RBK (ours)
    by_dataset: *on_sphere
    datasets: &regional [
      suite_sic97, suite_sic2004, suite_sic2004_release, suite_walker, suite_meuse, suite_meuse_covariates,
      suite_rainfall, suite_us_temperatures, suite_bcef, suite_sic97_side, suite_sic2004_side,
      suite_sic2004_release_side, suite_walker_side, suite_meuse_side, suite_meuse_covariates_side,
      suite_rainfall_side, suite_us_temperatures_side, suite_bcef_side, suite_kaust_smooth,
      suite_kaust_rough, suite_kaust_smooth_noisy, suite_kaust_rough_noisy,
    ]
  - {method: mra, by_dataset: *on_sphere, datasets: *regional}
  - {method: kryging, title: Kryging + Vecchia (ours), by_dataset: *on_sphere, datasets: *regional}

  - method: vecchia
    variant: matern
    datasets: *fields
    about: Estimates the smoothness too, so that its model is the one that made the data.
    settings: &matern {smoothness: null}
    demo: *matern
  - method: vecchia
    variant: true_covariance
    datasets: *fields
    about: >-
      Stands for kriging with the true parameters. The covariance is fixed at the one that made the data, the
      constant mean is estimated, and each site is kriged from its 300 nearest observations.
    settings: &wide {prediction: nearest, prediction_neighbors: 300}
    by_dataset:
      suite_kaust_smooth: *smooth
      suite_kaust_rough: *rough
      suite_kaust_smooth_noisy: *smooth_noisy
      suite_kaust_rough_noisy: *rough_noisy
    demo: {<<: [*wide, *demo_field]}
