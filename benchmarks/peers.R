# gstat's side of peers.py. It prints the better of two times, and writes the predictions and then the variances.
suppressMessages({ library(sp); library(gstat) })
given <- commandArgs(TRUE)
numbers <- as.numeric(given[3:6])

load_table <- function(name) {
  path <- file.path(given[1], name)
  table <- as.data.frame(matrix(readBin(path, "double", file.size(path) / 8), ncol = 7, byrow = TRUE))
  names(table) <- c("x", "y", "z", "a", "b", "c", "d")
  if (nrow(table) > 0) coordinates(table) <- ~ x + y
  table
}

points <- load_table("points")
targets <- load_table("targets")
model <- vgm(numbers[3], "Exp", numbers[4], numbers[2])
work <- switch(given[2],
  ok = function() krige(z ~ 1, points, targets, model, nmax = numbers[1], debug.level = 0),
  uk = function() krige(z ~ a + b + c + d, points, targets, model, nmax = numbers[1], debug.level = 0),
  idw = function() idw(z ~ 1, points, targets, nmax = numbers[1], debug.level = 0),
  loo = function() krige.cv(z ~ 1, points, model, verbose = FALSE)
)
seconds <- Inf
for (attempt in 1:2) seconds <- min(seconds, system.time(result <- work())[["elapsed"]])
writeBin(c(result$var1.pred, as.numeric(result$var1.var)), file.path(given[1], "result"))
cat(seconds)
