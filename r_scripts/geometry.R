# The shapes within objects that stay in R: list(window, one of tiles, ends or xy, columns, marks),
# or NULL for an object that has none. `columns` count from 0, as the rows do in Python.

shapes_of <- function(x) {
  if (inherits(x, "quadrattest")) shapes_of_quadrat_test(x)
  else if (inherits(x, "quadratcount")) shapes_of_tiles(as.tess(x), list(count = counts_by_tile(x)))
  else if (inherits(x, "tess")) shapes_of_tiles(x)
  else if (inherits(x, "psp")) shapes(x, ends = as.matrix(x$ends), marks = marks(x))
  else if (inherits(x, "linnet")) shapes_of_network(x)
  else if (inherits(x, "lpp")) shapes_on_network(x, coords(x), "seg", marks = marks(x))
  else if (inherits(x, "linim")) shapes_on_network(x, attr(x, "df"), "mapXY", list(value = attr(x, "df")$values))
  else if (inherits(x, "lintess")) shapes_of_pieces(x)
  else if (inherits(x, "quad")) shapes_of_quadrature(x)
}

shapes <- function(x, ..., columns = list(), marks = NULL) {
  if (is.hyperframe(marks)) marks <- as.data.frame(marks)
  if (!is.null(marks) && !is.data.frame(marks)) marks <- data.frame(marks = unname(marks))
  found <- lapply(list(...), function(part) if (is.matrix(part)) unname(part) else part)
  c(found, list(
    window = Frame(as.owin(x)),
    columns = if (length(columns)) plain_frame(data.frame(columns, row.names = NULL)),
    marks = if (!is.null(marks)) plain_frame(marks)
  ))
}

shapes_of_tiles <- function(x, columns = list()) {
  found <- tiles(x)
  shapes(x, tiles = unname(as.list(unclass(found))), columns = c(list(tile = names_of(found)), columns), marks = marks(x))
}

# The table of a grid has the tiles' order row by row.
counts_by_tile <- function(counts) as.vector(t(unclass(counts)))

shapes_of_quadrat_test <- function(test) {
  counts <- attr(test, "quadratcount")
  if (!inherits(counts, "quadratcount")) return(NULL) # a pooled test has no tiles of its own
  columns <- list(count = test$observed, expected = test$expected, residual = test$residuals)
  shapes_of_tiles(as.tess(counts), lapply(columns, as.vector))
}

shapes_of_network <- function(x) {
  shapes(x, ends = as.matrix(x$lines$ends), columns = list(from = x$from - 1L, to = x$to - 1L), marks = marks(x$lines))
}

shapes_on_network <- function(x, places, segment, more = list(), marks = NULL) {
  columns <- c(list(segment = as.integer(places[[segment]]) - 1L, position = places$tp), more)
  shapes(as.linnet(x), xy = cbind(places$x, places$y), columns = columns, marks = marks)
}

shapes_of_pieces <- function(x) {
  pieces <- x$df
  ends <- as.matrix(x$L$lines$ends)[pieces$seg, , drop = FALSE]
  at <- function(share) ends[, 1:2, drop = FALSE] * (1 - share) + ends[, 3:4, drop = FALSE] * share
  marks <- marks(x)
  if (!is.null(marks)) marks <- marksubset(marks, as.integer(pieces$tile))
  columns <- list(tile = pieces$tile, segment = as.integer(pieces$seg) - 1L)
  shapes(x$L, ends = cbind(at(pieces$t0), at(pieces$t1)), columns = columns, marks = marks)
}

shapes_of_quadrature <- function(x) {
  points <- union.quad(x)
  columns <- list(is_data = is.data(x), weight = as.vector(w.quad(x)))
  shapes(points, xy = cbind(points$x, points$y), columns = columns, marks = marks(points))
}
