# Prints N standard normals for a seed, one a line.
#   drawcheck check --command 'Rscript examples/programs/normal.R {n} {seed}' --law 'norm()'

arguments <- suppressWarnings(as.numeric(commandArgs(trailingOnly = TRUE)))
if (length(arguments) != 2 || anyNA(arguments)) stop("usage: Rscript normal.R N SEED")
left <- arguments[1]
set.seed(arguments[2])

# Batches keep the memory small and the output flowing. 17 digits identify a double.
while (left > 0) {
  size <- min(left, 65536)
  writeLines(sprintf("%.17g", rnorm(size)))
  left <- left - size
}
