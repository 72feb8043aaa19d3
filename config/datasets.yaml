# `rows` and `sites` size the jobs before any data exist; the split checks them.
# `demo` names the small dataset that takes this one's place in the demo.

simulated:
  kind: heaton
  title: Simulated temperatures
  units: °C
  file: AllSimulatedTemps.RData
  rows: 105569
  sites: 44431
  demo: demo_simulated

satellite: &satellite
  kind: heaton
  title: MODIS land surface temperatures
  units: °C
  file: AllSatelliteTemps.RData
  rows: 105569
  sites: 42740
  demo: demo_elevation

satellite_flipped_x:
  <<: *satellite
  title: MODIS, clouds flipped west to east
  mask: flipped_x
  rows: 104429
  sites: 43880
  demo: null

satellite_flipped_y:
  <<: *satellite
  title: MODIS, clouds flipped north to south
  mask: flipped_y
  rows: 104616
  sites: 43693
  demo: null

satellite_turned:
  <<: *satellite
  title: MODIS, clouds turned half round
  mask: turned
  rows: 104426
  sites: 43883
  demo: null

bcef:
  kind: canopy
  title: Bonanza Creek canopy heights
  units: m
  file: BCEF.rda
  rows: 105504
  sites: 83213

region1: &airs
  kind: airs
  title: AIRS CO2, region 1
  units: ppm
  file: AIRS_05_2003.rda
  folder: Small
  box: {longitude: [-99.5, -80], latitude: [36, 49]}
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
  map_step: 1.5
  rows: 12358
  sites: 3090
  demo: demo_region2

region3: &globe
  <<: *airs
  title: AIRS CO2, region 3
  folder: VeryLarge
  box: {longitude: [-180, 180], latitude: [-60, 90]}
  map_step: 1.5
  rows: 59488
  sites: 14873
  demo: demo_region3

# The same observations, divided afresh. Only the scores of these are used, so they have no map.
region3_split2: {<<: *globe, title: "AIRS CO2, region 3, split 2", resplit: 2, map_step: null, demo: null}
region3_split3: {<<: *globe, title: "AIRS CO2, region 3, split 3", resplit: 3, map_step: null, demo: null}

# The three simulation studies of the Kryging paper, each with 5% held out.
grid100: &field
  kind: sampled_field
  title: 100 × 100
  units: ""
  cells_across: 100
  rows: 9500
  sites: 500
  mean: 44.49
  variance: 3
  nugget: 0.5
  range: 0.1
  seed: 100
  replicates: 25
  demo: demo_grid
grid200: &field200 {<<: *field, title: 200 × 200, cells_across: 200, rows: 38000, sites: 2000, seed: 200, demo: null}
grid300: {<<: *field200, title: 300 × 300, cells_across: 300, rows: 85500, sites: 4500, seed: 300}
grid400: {<<: *field200, title: 400 × 400, cells_across: 400, rows: 152000, sites: 8000, seed: 400}
short_range: {<<: *field200, title: Short range, range: 0.05, seed: 201, demo: demo_short_range}
long_range: {<<: *field200, title: Long range, range: 0.2, seed: 202}
small_sill: {<<: *field200, title: Small sill, variance: 1.5, seed: 203}
large_sill: {<<: *field200, title: Large sill, variance: 6, seed: 204}
scattered: {<<: *field200, title: Scattered, cells_across: 1000, seed: 1000, demo: demo_scattered}

us_stations: &stations
  kind: us_stations
  title: US mean temperatures of April 1990
  units: °C
  stations: 5030
  grid_cells: 480000
  seed: 1
  demo: demo_stations
us_folds: {<<: *stations, folds: 5, demo: demo_folds}

# The recipe of Heaton et al. on a coarser grid over the same region.
demo_simulated:
  kind: simulated_grid
  title: Demo field by the competition's recipe
  units: °C
  shape: [50, 30]
  origin: [-95.9, 34.3]
  step: 0.094
  mean: 44.49
  variance: 16.41
  range: 1.3333
  nugget: 0.05
  seed: 1

demo_elevation:
  kind: elevation
  title: Demo elevations of the Jacksboro fault
  units: m
  shape: [50, 30]
  stride: 2
  seed: 2

demo_grid: &demo_field
  {<<: *field, title: Demo grid, cells_across: 30, rows: 800, sites: 100, replicates: 2, demo: null}
demo_short_range: {<<: *demo_field, title: Demo short range, range: 0.05, seed: 201}
demo_scattered: {<<: *demo_field, title: Demo scattered, cells_across: 200, seed: 1000}

demo_stations: &demo_stations
  kind: simulated_stations
  title: Demo temperatures on real elevations
  units: °C
  stations: 500
  grid_cells: 2200
  seed: 4
demo_folds: {<<: *demo_stations, folds: 2}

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
