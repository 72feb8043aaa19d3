# One fit and prediction by gstat, from and to the files that outside_tool.py describes.
# An exponential variogram with a nugget is fitted by gstat's weighted least squares, from its own start.
suppressPackageStartupMessages({
  library(sp)
  library(gstat)
})
GLOBAL_ROWS <- 2000
NEIGHBORS <- 50
# The empirical variogram visits every pair.
VARIOGRAM_ROWS <- 10000

arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
train <- read.csv(file.path(folder, "train.csv"))
sites <- read.csv(file.path(folder, "sites.csv"))
started <- proc.time()

# Two rows at one place would make the kriging system singular.
place <- paste(train$x, train$y)
train <- as.data.frame(rowsum(train, place) / as.vector(rowsum(rep(1, nrow(train)), place)))
covariates <- Filter(function(name) var(train[[name]]) > 0, setdiff(names(train), c("x", "y", "value")))
formula <- reformulate(c("1", covariates), "value")

# A small neighbourhood cannot estimate slopes, so large data get one regression and kriged residuals.
large <- nrow(train) > GLOBAL_ROWS
trend <- 0
if (large) {
  regression <- lm(formula, train)
  trend <- predict(regression, sites)
  train$value <- residuals(regression)
  formula <- value ~ 1
}
coordinates(train) <- ~ x + y
coordinates(sites) <- ~ x + y
if (arguments[2] == "sphere") {
  proj4string(train) <- proj4string(sites) <- CRS("+proj=longlat +ellps=WGS84")
}

set.seed(0)
some <- train[sample(nrow(train), min(nrow(train), VARIOGRAM_ROWS)), ]
model <- fit.variogram(variogram(formula, some), vgm(NA, "Exp", NA, NA))
kriged <- krige(formula, train, sites, model, nmax = if (large) NEIGHBORS else Inf, debug.level = 0)
result <- data.frame(
  mean = kriged$var1.pred + trend,
  variance = kriged$var1.var,
  cpu_seconds = sum((proc.time() - started)[1:2])
)
write.csv(result, file.path(folder, "predictions.csv"), row.names = FALSE)
