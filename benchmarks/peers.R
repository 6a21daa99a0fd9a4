# gstat's side of peers.py. It prints the better of two times, and writes the predictions and then the variances.
# Usage: Rscript peers.R FOLDER METHOD NEIGHBOURS NUGGET PARTIAL_SILL RANGE
suppressMessages({
  library(sp)
  library(gstat)
})
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
method <- arguments[2]
neighbours <- as.numeric(arguments[3])
model <- vgm(
  model = "Exp",
  nugget = as.numeric(arguments[4]),
  psill = as.numeric(arguments[5]),
  range = as.numeric(arguments[6])
)

# A file of doubles, row by row: x, y, the value z, and the drifts a to d.
load_table <- function(name) {
  path <- file.path(folder, name)
  table <- as.data.frame(matrix(readBin(path, "double", file.size(path) / 8), ncol = 7, byrow = TRUE))
  names(table) <- c("x", "y", "z", "a", "b", "c", "d")
  if (nrow(table) > 0) coordinates(table) <- ~ x + y
  table
}

points <- load_table("points")
targets <- load_table("targets")
work <- switch(method,
  ok = function() krige(z ~ 1, points, targets, model, nmax = neighbours, debug.level = 0),
  uk = function() krige(z ~ a + b + c + d, points, targets, model, nmax = neighbours, debug.level = 0),
  idw = function() idw(z ~ 1, points, targets, nmax = neighbours, debug.level = 0),
  loo = function() krige.cv(z ~ 1, points, model, verbose = FALSE)
)
seconds <- Inf
for (attempt in 1:2) {
  timing <- system.time(result <- work())
  seconds <- min(seconds, timing[["elapsed"]])
}
writeBin(c(result$var1.pred, as.numeric(result$var1.var)), file.path(folder, "result"))
cat(seconds)
