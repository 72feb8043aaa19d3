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
SmallTestData.RData:
  url: https://raw.githubusercontent.com/finnlindgren/heatoncomparison/32a64d27fad5b3acf95c73b8ca9d9cc035219769/Data/SmallTestData.RData
  sha256: 5de80c1a85be7b203dd4e4f868afbc6613335a701a2135f8fb503d72f91b83d5
  credit: Heaton et al.; no licence stated, provided as-is
meuse.rda:
  url: https://raw.githubusercontent.com/cran/sp/d22a617558085f36a07b5f80ed10bbbf285caade/data/meuse.rda
  sha256: 851505e553ccc0bb0f3c750fdc7ab8594bc2f45e095f98e66d51e74b9ceda80e
  credit: Rikken and van Rijn, in R package sp; GPL >= 2
sic97.rda:
  url: https://raw.githubusercontent.com/cran/gstat/e65dbf2a8927dc5658c64bb26078579d9712eda3/data/sic97.rda
  sha256: 1509d754cc9acf73a721aa6615324691d3f0203485baeac30d65ee2b4e9b2c20
  credit: Spatial Interpolation Comparison 97 (Dubois), in R package gstat; GPL >= 2
sic2004.rda:
  url: https://raw.githubusercontent.com/cran/gstat/e65dbf2a8927dc5658c64bb26078579d9712eda3/data/sic2004.rda
  sha256: 3b19f45ac1b8c2dd4a53c09ef61c618ff0d87b475e3d7a89f816cdf7f20de454
  credit: German Federal Office for Radiation Protection, for SIC2004, in R package gstat; GPL >= 2
walker.rda:
  url: https://raw.githubusercontent.com/cran/gstat/e65dbf2a8927dc5658c64bb26078579d9712eda3/data/walker.rda
  sha256: b10b5f35f1173513a4108835e9962760a51de842f99caa509a891c79e1742988
  credit: Isaaks and Srivastava (1989), in R package gstat; GPL >= 2
argo2016.RData:
  url: https://raw.githubusercontent.com/cran/GpGp/c5832091cdbf9ff43fed2ab9bce0f0a20d824b22/data/argo2016.RData
  sha256: 57bd7504c1a4bda334de4db84080e1cfc4afb9b45d05e8d9b30d36f0a469131f
  credit: International Argo Program, prepared by Kuusela, in R package GpGp; MIT
NorthAmericanRainfall.rda:
  url: https://raw.githubusercontent.com/cran/fields/602651dedbd003915c017f87876a523d775892e3/data/NorthAmericanRainfall.rda
  sha256: b00148e6dd51da0d7ed0981f4c7faaf8d0fe5872ccaf6451b28b10a9dce0b3e4
  credit: Global Historical Climatology Network, in R package fields; GPL >= 2
XYZ_90K_15_0021080_15_1.rda:
  url: https://raw.githubusercontent.com/ecrc/exageostatR/fe4a8a0823801e774bcbd260375d862f4069124a/data/90_10/XYZ_90K_15_0021080_15_1.rda
  sha256: 4a6449c26dbd855d7249224681491fd0d56b95b4d9b955db97975f291db64e4f
  credit: KAUST competition (Huang et al. 2021), in exageostatR; BSD-3
XYZ_10K_15_0021080_15_1.rda:
  url: https://raw.githubusercontent.com/ecrc/exageostatR/fe4a8a0823801e774bcbd260375d862f4069124a/data/90_10/XYZ_10K_15_0021080_15_1.rda
  sha256: c59fe57ad9e0684d8bb67661341c9fd0f2044147a986ded0c665cde1a94214db
  credit: KAUST competition (Huang et al. 2021), in exageostatR; BSD-3
XYZ_90K_15_0247462_06_1.rda:
  url: https://raw.githubusercontent.com/ecrc/exageostatR/fe4a8a0823801e774bcbd260375d862f4069124a/data/90_10/XYZ_90K_15_0247462_06_1.rda
  sha256: 4c8414461ce82e915200403bba92d85090c99921a8d0b4e9b0f40654eec7209b
  credit: KAUST competition (Huang et al. 2021), in exageostatR; BSD-3
XYZ_10K_15_0247462_06_1.rda:
  url: https://raw.githubusercontent.com/ecrc/exageostatR/fe4a8a0823801e774bcbd260375d862f4069124a/data/90_10/XYZ_10K_15_0247462_06_1.rda
  sha256: d97b4a544667d52803f98cadf7873bc73a9cb2a69ddbb34c286c8281d2b0b199
  credit: KAUST competition (Huang et al. 2021), in exageostatR; BSD-3
XYZ_nuggets_90K_15_0052579_23_1.rda:
  url: https://raw.githubusercontent.com/ecrc/exageostatR/fe4a8a0823801e774bcbd260375d862f4069124a/data/90_10/XYZ_nuggets_90K_15_0052579_23_1.rda
  sha256: abb1382d7be25dc464f22743f1923d8ece5e3db50d17382295c1a3663b89a1cc
  credit: KAUST competition (Huang et al. 2021), in exageostatR; BSD-3
XYZ_nuggets_10K_15_0052579_23_1.rda:
  url: https://raw.githubusercontent.com/ecrc/exageostatR/fe4a8a0823801e774bcbd260375d862f4069124a/data/90_10/XYZ_nuggets_10K_15_0052579_23_1.rda
  sha256: 815dc8fffdf3bfd3089768bd981fd99a0c2ade0eaeaa7a3ab8d1fd43bcd69b08
  credit: KAUST competition (Huang et al. 2021), in exageostatR; BSD-3
XYZ_nuggets_90K_15_0030933_06_1.rda:
  url: https://raw.githubusercontent.com/ecrc/exageostatR/fe4a8a0823801e774bcbd260375d862f4069124a/data/90_10/XYZ_nuggets_90K_15_0030933_06_1.rda
  sha256: 374094a255eed8db69663e016fe58e43e4eba5f45b36249003165fc8c4f9c7e4
  credit: KAUST competition (Huang et al. 2021), in exageostatR; BSD-3
XYZ_nuggets_10K_15_0030933_06_1.rda:
  url: https://raw.githubusercontent.com/ecrc/exageostatR/fe4a8a0823801e774bcbd260375d862f4069124a/data/90_10/XYZ_nuggets_10K_15_0030933_06_1.rda
  sha256: 793440f4ae601e6f8565025f2931cd50cdf4fe3ab1ecdbdaf817079c18653355
  credit: KAUST competition (Huang et al. 2021), in exageostatR; BSD-3
