# The datasets that studies share. Those that only one needs are in its own file, under `datasets`.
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
