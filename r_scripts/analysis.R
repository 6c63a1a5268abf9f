# The R engine. Every option is passed by name, since spatstat's defaults change with its version
# and with the number of points.

r_correction <- function(name) if (name == "translation") "translate" else name

kernel_intensity <- function(X, sigma, weights, at, edge, leave_one_out, shape) {
  result <- density(
    X, sigma = unique(sigma), weights = weights, at = at, leaveoneout = leave_one_out,
    edge = edge != "none", diggle = edge == "diggle", dimyx = shape, verbose = FALSE
  )
  if (at == "points") as.numeric(result) else result
}

# Without edge correction, and at any places in the frame. y is stretched until the kernel is round,
# since densityfun of spatstat.explore 3.8 sums any other kernel wrongly.
kernel_sums <- function(X, sigma, weights, x, y) {
  stretch <- sigma[1] / sigma[length(sigma)]
  X <- ppp(X$x, X$y * stretch, X$window$xrange, X$window$yrange * stretch, check = FALSE)
  stretch * as.numeric(densityfun(X, sigma = sigma[1], weights = weights, edge = FALSE)(x, y * stretch))
}

scott_bandwidth <- function(X) as.numeric(bw.scott(X, isotropic = FALSE))

diggle_bandwidth <- function(X, correction, hmax, nr) {
  bw.diggle(X, correction = r_correction(correction), hmax = hmax, nr = nr, warn = FALSE)
}

searched_bandwidth <- function(X, method, sigma) {
  if (method == "cvl") return(bw.CvL(X, sigma = sigma, warn = FALSE))
  # The smallest candidates have zero or noisy intensities; they are reported as undefined.
  suppressWarnings(bw.ppl(X, sigma = sigma, shortcut = FALSE, warn = FALSE))
}

# From the first n_from points to the rest, or among all points if that is all of them.
k_function <- function(X, n_from, intensity, r, correction) {
  correction <- r_correction(correction)
  from <- seq_len(npoints(X)) <= n_from
  to <- if (all(from)) from else !from
  result <- without_advice_on_speed(if (is.null(intensity) && all(from)) {
    Kest(X, r = r, correction = correction, nlarge = Inf)
  } else if (is.null(intensity)) {
    Kmulti(X, I = from, J = to, r = r, correction = correction)
  } else if (all(from) && correction != "none") {
    Kinhom(X, lambda = intensity, r = r, correction = correction, renormalise = FALSE, nlarge = Inf)
  } else {
    # Uncorrected, Kinhom rescales the intensity whatever `renormalise` says.
    Kmulti.inhom(
      X, I = from, J = to, lambdaI = intensity[from], lambdaJ = intensity[to],
      r = r, correction = correction
    )
  })
  result[[c(isotropic = "iso", translate = "trans", border = "border", none = "un")[[correction]]]]
}

without_advice_on_speed <- function(code) {
  withCallingHandlers(code, warning = function(condition) {
    if (grepl("not evenly spaced", conditionMessage(condition))) tryInvokeRestart("muffleWarning")
  })
}

# The first points of all the ordered pairs, and then the second.
close_pairs <- function(X, rmax) {
  pairs <- closepairs(X, rmax * (1 + 1e-9), what = "indices")
  as.numeric(c(pairs$i, pairs$j))
}

edge_weights <- function(X, pairs, correction) {
  if (!length(pairs$i) || correction == "none") return(rep(1, length(pairs$i)))
  if (correction == "isotropic") return(as.numeric(edge.Ripley(X[pairs$i], matrix(pairs$d, ncol = 1))))
  as.numeric(edge.Trans(dx = pairs$dx, dy = pairs$dy, W = Window(X), paired = TRUE))
}

# The first points of the pairs that k_function counts, then the second, the distances and the weights.
weighted_pairs <- function(X, n_from, rmax, correction) {
  pairs <- closepairs(X, rmax * (1 + 1e-9), what = "all")[c("i", "j", "d", "dx", "dy")]
  if (n_from < npoints(X)) pairs <- lapply(pairs, `[`, pairs$i <= n_from & pairs$j > n_from)
  as.numeric(c(pairs$i, pairs$j, pairs$d, edge_weights(X, pairs, correction)))
}

epanechnikov_sums <- function(d, weight, r, half_width) {
  weight <- weight[order(d)]
  d <- sort(d)
  before <- findInterval(r - half_width, d)
  count <- findInterval(r + half_width, d) - before
  vapply(seq_along(r), function(k) {
    near <- before[k] + seq_len(count[k])
    if (!length(near)) return(0)
    sum(weight[near] * dkernel(d[near], kernel = "epanechnikov", mean = r[k], sd = half_width / sqrt(5)))
  }, numeric(1))
}

# To the points of Y, or among those of X if it is NULL. One rank after another.
nearest <- function(X, Y, k) {
  of_rank <- function(rank) if (is.null(Y)) nndist(X, k = rank) else nncross(X, Y, what = "dist", k = rank)
  as.numeric(unlist(lapply(k, of_rank)))
}

clearance <- function(X) as.numeric(bdist.points(X))

# One minus Gest's estimate, for nearest distances d and clearances b. km.rs bins, so it is given the
# ranks of all the lengths, with a break just above each r and each censored one: that makes it exact.
# Its border estimate counts the points that clear the previous break, so each r has two.
nearest_survival <- function(d, b, r, correction, slack) {
  if (correction == "none") b[] <- Inf
  if (correction == "kaplan-meier") b <- b + slack
  lengths <- sort(unique(c(d, b, r + slack)))
  d <- match(d, lengths)
  b <- match(b, lengths)
  r <- match(r + slack, lengths)
  breaks <- sort(unique(c(0, r + 0.25, c(r, b[b < d], length(lengths)) + 0.5)))
  estimates <- km.rs(o = pmin(d, b), cc = b, d = d <= b, breaks = breakpts.from.r(breaks))
  estimate <- if (correction == "kaplan-meier") estimates$km else estimates$rs
  1 - estimate[match(r + 0.5, breaks)]
}

# localKinhom takes no r, so the curves are summed from spatstat's own pairs and weights.
local_k <- function(X, intensity, r, correction) {
  pairs <- closepairs(X, max(r) * (1 + 1e-9), what = "all")
  term <- edge_weights(X, pairs, correction) / intensity[pairs$j]
  centre <- factor(pairs$i, levels = seq_len(npoints(X)))
  vapply(r, function(radius) as.numeric(tapply(term * (pairs$d <= radius), centre, sum, default = 0)), numeric(npoints(X)))
}

# type names the points' one type, or is NULL if they are to be taken together.
model_intensity <- function(model, X, type) {
  if (!inherits(model, c("ppm", "kppm", "dppm"))) {
    stop("An intensity needs a model from ppm, kppm or dppm, not a ", class(model)[1], ".")
  }
  fit <- as.ppm(model)
  if (!is.poisson(fit)) {
    stop("A Gibbs model's trend is not its intensity. Pass ps.r.predict(model, type='intensity').")
  }
  at <- function(points) as.numeric(predict(model, locations = points, type = "trend"))
  if (!is.marked(fit)) {
    if (is.null(type)) return(at(X))
    stop("This model has no types, and each type has its own intensity. Pass a mapping by type.")
  }
  types <- levels(marks(data.ppm(fit)))
  if (!all(type %in% types)) stop("The model has no type '", type, "'.")
  of_type <- function(name) at(X %mark% factor(rep(name, npoints(X)), levels = types))
  Reduce(`+`, lapply(if (is.null(type)) types else type, of_type))
}

simulate_model <- function(model) {
  options <- if (inherits(model, "ppm")) list(progress = FALSE) else list(verbose = FALSE)
  do.call(simulate, c(list(quote(model), nsim = 1, drop = FALSE), options))[[1]]
}
