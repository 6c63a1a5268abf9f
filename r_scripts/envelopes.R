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

# What a two-stage test needs to know of a fitted model.

model_data <- function(model) {
  X <- response(model)
  list(xy = cbind(X$x, X$y), types = if (is.multitype(X)) as.list(levels(marks(X))))
}

# The intensity of each type, and any clusters, or NULL for a model that only R can simulate.
model_parts <- function(model) {
  clustered <- inherits(model, "kppm") && model$clusters %in% c("Thomas", "MatClust")
  if (!clustered && !(inherits(model, "ppm") && is.poisson(model))) return(NULL)
  fit <- as.ppm(model)
  if (!is.null(fit$subsetexpr)) return(NULL)
  if (is.stationary(fit) && !is.marked(fit)) {
    surfaces <- list(as.numeric(intensity(fit)))
  } else {
    surfaces <- predict(model, type = "trend")
    surfaces <- lapply(if (is.im(surfaces)) list(surfaces) else surfaces, zero_where_unknown, Window(fit))
  }
  clusters <- if (clustered) c(list(kind = model$clusters), lapply(parameters(model)[c("kappa", "scale")], unname))
  list(intensities = unname(surfaces), clusters = clusters)
}

# Where a covariate is missing, spatstat simulates no points.
zero_where_unknown <- function(image, window) {
  image$v[is.na(image$v) & as.mask(window, xy = image)$m] <- 0
  image
}

# A result of GET's own, taken apart for from_get. NULL for anything else.
parts_of_get <- function(x) {
  if (!inherits(x, GET_RESULTS)) return(NULL)
  parts <- if (is.data.frame(x)) list(x) else unclass(x)
  fact <- function(name, of = x) attr(of, name, exact = TRUE)
  numbers <- function(name) if (!is.null(fact(name))) as.double(fact(name))
  label <- function(part) {
    if (is.character(fact("fname", part))) return(paste(as_text(fact("fname", part)), collapse = "_"))
    symbols <- setdiff(all.names(fact("ylab", part)), c("italic", "bar", "hat", "[", "(", "expression"))
    if (length(symbols) && grepl("^[[:alpha:]]", symbols[1])) symbols[1] else "T"
  }
  names <- if (!is.data.frame(x)) if (length(fact("labels")) == length(parts)) fact("labels") else names(x)
  list(
    combined = !is.data.frame(x), fdr = inherits(x, c("fdr_envelope", "combined_fdr_envelope")),
    bands = lapply(unname(parts), plain_frame),
    names = as.list(if (is.character(names)) names else vapply(parts, label, "", USE.NAMES = FALSE)),
    alternatives = lapply(unname(parts), fact, name = "alternative"),
    windows = lapply(unname(parts), function(part) owin(unitname = fact("units", part))),
    kind = fact("type"), alpha = as.list(numbers("alpha")), critical = as.list(numbers("M_alpha")),
    measure = numbers("M"), pvalue = test_of(x)$pvalue, p_interval = numbers("p_interval"),
    unadjusted_pvalue = numbers("p_original"), second_stage = numbers("simulated_p")
  )
}
