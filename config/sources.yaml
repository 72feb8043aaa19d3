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
METAinfo:
  url: https://raw.githubusercontent.com/dnychka/NCARData/c1a3f2d2fbe631e7e762015c73a505d8cc17fac3/NCAR_tinfill/METAinfo
  sha256: c6a76ca1d834a65806648875a1d274824e4a6f1f19087678f724963cbbf6be3d
  credit: NCAR (Nychka); public domain, citation asked
tmax.complete.Y096:
  url: https://raw.githubusercontent.com/dnychka/NCARData/c1a3f2d2fbe631e7e762015c73a505d8cc17fac3/NCAR_tinfill/tmax.complete.Y096
  sha256: 82c3d4742cba87bc0decbc369357228ab03b8c38e8ce26e9001f12f5271b7db0
  credit: NCAR (Nychka); public domain, citation asked
tmin.complete.Y096:
  url: https://raw.githubusercontent.com/dnychka/NCARData/c1a3f2d2fbe631e7e762015c73a505d8cc17fac3/NCAR_tinfill/tmin.complete.Y096
  sha256: 396885f483950abef9e502257fa90e06cb0eed28922d9312e50c0257e0903d28
  credit: NCAR (Nychka); public domain, citation asked
PRISMelevation.rda:
  url: https://raw.githubusercontent.com/cran/fields/602651dedbd003915c017f87876a523d775892e3/data/PRISMelevation.rda
  sha256: c224c23d08d75eac5f78323332fd5f21bd5ed229e44b818b2c788c77f1c807f2
  credit: PRISM group, in R package fields; GPL >= 2
us_states.rda:
  url: https://raw.githubusercontent.com/cran/spData/05793643376e1b7d5ffa451eaf7a904123c5deec/data/us_states.rda
  sha256: 442eb5051fd3bb4088e6036a10230daa6b24e8c206e5539b1a3672e1a8b0f37a
  credit: US Census, in R package spData; CC0
BCEF.rda:
  url: https://raw.githubusercontent.com/cran/spNNGP/97c5bc299b4fb0d8d388a5eb7298e090e6047253/data/BCEF.rda
  sha256: 5576b1b7ed304c7c394009d3c6ccd44a27392d753ef6059c87c217f2313292ca
  credit: NASA G-LiHT, in R package spNNGP; GPL >= 2
