# The local test of random labelling in vectorised R, for bench_marks.py to time.
# `labels` has a row for each labelling, the observed one first.

function(X, curves, grid, intensity, labels, r, use_get) {
  by_get <- function(K) {
    set <- GET::create_curve_set(list(r = r, obs = K[1, ], sim_m = t(K[-1, ])))
    attr(GET::global_envelope_test(set, type = "erl"), "p")
  }
  by_base <- function(K) {
    ranks <- apply(K, 2, rank)
    ranks <- pmin(ranks, nrow(K) + 1 - ranks)
    sorted <- matrix(ranks[order(row(ranks), ranks)], nrow(K), byrow = TRUE)
    gaps <- sorted - rep(sorted[1, ], each = nrow(K))
    mean(gaps[cbind(seq_len(nrow(K)), max.col(gaps != 0, "first"))] <= 0)
  }

  steps <- diff(grid)
  distance <- as.matrix(dist(sweep(curves, 2, sqrt((c(steps, 0) + c(0, steps)) / 2), "*")))
  pairs <- spatstat.geom::closepairs(X, max(r), what = "ijd")
  edge <- spatstat.explore::edge.Ripley(X[pairs$i], matrix(pairs$d, ncol = 1))
  weight <- as.numeric(edge) / (intensity[pairs$i] * intensity[pairs$j])
  by_point <- split(seq_along(pairs$i), factor(pairs$i, levels = seq_len(X$n)))

  vapply(seq_len(X$n), function(i) {
    own <- by_point[[i]]
    if (!length(own)) return(1)
    cells <- labels[, i] + X$n * (labels[, pairs$j[own], drop = FALSE] - 1)
    values <- matrix(distance[as.vector(cells)], nrow(labels))
    K <- values %*% (weight[own] * outer(pairs$d[own], r, "<="))
    if (use_get) by_get(K) else by_base(K)
  }, numeric(1))
}
