# gstat's answers for versus_gstat.py, which runs this in a folder that holds data.csv, sites.csv and rings.csv.
suppressMessages({library(sp); library(gstat)})
data <- read.csv("data.csv"); sites <- read.csv("sites.csv"); rings <- read.csv("rings.csv")
coordinates(data) <- ~ x + y; coordinates(sites) <- ~ x + y
areas <- SpatialPolygons(lapply(split(rings, rings$area), function(ring)
  Polygons(list(Polygon(ring[c("x", "y")], hole = FALSE)), ring$area[1])))
exponential <- vgm(0.6, "Exp", 400, 0.05)
save <- function(name, table) write.csv(signif(table, 11), paste0(name, ".csv"), row.names = FALSE)
kriged <- function(name, formula = log(z) ~ 1, at = sites, model = exponential, ...) {
  found <- krige(formula, data, at, model, debug.level = 0, ...)
  save(name, data.frame(mean = found$var1.pred, variance = found$var1.var))
}
left_out <- function(name, formula) {
  found <- krige.cv(formula, data, exponential, verbose = FALSE, debug.level = 0)
  save(name, data.frame(mean = found$var1.pred, variance = found$var1.var))
}
binned <- function(name, ...) {
  found <- variogram(..., data)
  save(name, data.frame(distance = found$dist, semivariance = found$gamma, pairs = found$np))
}
fine <- function(side) expand.grid(x = side * (1:30 - 15.5) / 30, y = side * (1:30 - 15.5) / 30)

kriged("ordinary")
kriged("linear", log(z) ~ x + y)
kriged("covariate", log(z) ~ w)
kriged("matern", model = vgm(0.6, "Mat", 400, 0.05, kappa = 1.5))
kriged("anisotropy", model = vgm(0.6, "Exp", 400 * sqrt(4), 0.05, anis = c(90 - 30, 1 / 4)))
kriged("error_variance", weights = 1 / data$error)
kriged("small_blocks", block = c(40, 40))
kriged("large_blocks", block = c(400, 400))
kriged("large_blocks_fine", block = fine(400))
found <- predict(gstat(NULL, "var1", log(z) ~ 1, data, model = exponential), areas, debug.level = 0,
                 sps.args = list(n = 3000, type = "regular", offset = c(0.5, 0.5)))
save("polygons", data.frame(mean = found$var1.pred, variance = found$var1.var))
set.seed(1)
draws <- as.matrix(krige(log(z) ~ 1, data, sites, exponential, nsim = 4000, debug.level = 0)@data)
save("draws", data.frame(mean = rowMeans(draws), variance = apply(draws, 1, var)))
left_out("cv", log(z) ~ 1)
left_out("cv_covariate", log(z) ~ w)
binned("variogram", log(z) ~ 1)
binned("variogram_covariate", log(z) ~ w, cutoff = 1000, width = 120)
binned("variogram_directions", log(z) ~ 1, alpha = c(0, 45, 90, 135))
