# Global envelopes by GET. A set is list(curves, theoretical), with one curve a row.

curve_set <- function(set, observed) {
  curves <- t(set$curves)
  parts <- list(r = seq_len(nrow(curves)))
  if (observed) {
    parts$obs <- curves[, 1]
    parts$sim_m <- curves[, -1, drop = FALSE]
  } else {
    parts$obs <- curves
  }
  parts$theo <- set$theoretical
  GET::create_curve_set(parts, verbose = FALSE)
}

band_of <- function(result) {
  list(
    central = as.numeric(result$central), lower = as.numeric(result$lo), upper = as.numeric(result$hi),
    measure = as.numeric(attr(result, "M")), critical = as.numeric(attr(result, "M_alpha"))
  )
}

envelope_test <- function(sets, kind, alternative, alpha) {
  sets <- lapply(sets, curve_set, observed = TRUE)
  result <- GET::global_envelope_test(
    if (length(sets) == 1) sets[[1]] else sets,
    type = kind, alternative = sub("-", ".", alternative), alpha = alpha,
    ties = "erl", central = "mean", probs = c(0.025, 0.975), nstep = 2
  )
  list(
    bands = if (length(sets) == 1) list(band_of(result)) else unname(lapply(result, band_of)),
    measure = as.numeric(attr(result, "M")), critical = as.numeric(attr(result, "M_alpha")),
    pvalue = as.numeric(attr(result, "p")), p_interval = attr(result, "p_interval")
  )
}

central_region <- function(set, kind, coverage, central) {
  band_of(GET::central_region(
    curve_set(set, observed = FALSE),
    type = kind, coverage = coverage, alternative = "two.sided", central = central, probs = c(0.25, 0.75)
  ))
}
