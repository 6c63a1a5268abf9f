# Attach spatstat and read the other scripts. Returns their environment, or an error's words.
start <- function(files) {
  tryCatch({
    suppressWarnings(suppressPackageStartupMessages(library("spatstat")))
    # Below the global environment, so that users' own definitions cannot mask ours.
    helpers <- new.env(parent = parent.env(globalenv()))
    for (file in files) sys.source(file, envir = helpers, keep.source = FALSE)
    helpers
  }, error = conditionMessage)
}
