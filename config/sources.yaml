# The published files, each pinned to a commit and a checksum.
AllSatelliteTemps.RData:
  url: https://raw.githubusercontent.com/finnlindgren/heatoncomparison/32a64d27fad5b3acf95c73b8ca9d9cc035219769/Data/AllSatelliteTemps.RData
  sha256: 876bb415454e39d164f7cedd066a73d9ee787267bf7f7b2a8caecf061f8f30c5
  credit: Heaton et al.; no licence stated, provided as-is
AllSimulatedTemps.RData:
  url: https://raw.githubusercontent.com/finnlindgren/heatoncomparison/32a64d27fad5b3acf95c73b8ca9d9cc035219769/Data/AllSimulatedTemps.RData
  sha256: 990d79a0b2fff68dc303c624f4eb220839eccb3091e3b4d25bc2783134c8fc92
  credit: Heaton et al.; no licence stated, provided as-is
pp2-sim-pred.csv:
  url: https://raw.githubusercontent.com/finnlindgren/heatoncomparison/32a64d27fad5b3acf95c73b8ca9d9cc035219769/Code/PredProc/pp2-sim-pred.csv
  sha256: 82a0f8e4ae53f591e2267e940ae609e32ad7d0c0e4f7909b1c16d999e7c52e84
  credit: Heaton et al.; no licence stated, provided as-is
pp2-real-pred.csv:
  url: https://raw.githubusercontent.com/finnlindgren/heatoncomparison/32a64d27fad5b3acf95c73b8ca9d9cc035219769/Code/PredProc/pp2-real-pred.csv
  sha256: 0f08774f9a917d76433978ec3716673b9d1a96e4a7caadd5be8b8c613e421ff2
  credit: Heaton et al.; no licence stated, provided as-is
AIRS_05_2003.rda:
  url: https://raw.githubusercontent.com/cran/FRK/085cb8eec91a6303d81d6266448c329935b397e4/data/AIRS_05_2003.rda
  sha256: 4768b890b6e4676a844b324eaa097886bb99fc2bd4737d39d629d9515678f2c0
  credit: NASA AIRS, in R package FRK; GPL >= 2
US.dat.rda:
  url: https://raw.githubusercontent.com/cran/fields/602651dedbd003915c017f87876a523d775892e3/data/US.dat.rda
  sha256: 3a579596365c774749ba9838bb9e926c0d38963b6d5ddd75902f7b8bfceaa734
  credit: R package fields; GPL >= 2
world.dat.rda:
  url: https://raw.githubusercontent.com/cran/fields/602651dedbd003915c017f87876a523d775892e3/data/world.dat.rda
  sha256: 824e9498466554886742f255aca2d3e49736d8e1b162ebb246b8fcd4ff5edb25
  credit: R package fields; GPL >= 2
