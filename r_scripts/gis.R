# The objects of sf and terra, to and from plain parts. Shapes travel as well-known binary.

# NULL for what has no faithful form in Python, and where R lacks the package.
parts_of_features <- function(x) {
  if (!has_package("sf")) return(NULL)
  if (isS4(x)) x <- if (has_package("terra")) tryCatch(sf::st_as_sf(unwrapped(x)), error = function(e) NULL)
  if (is.null(x)) return(NULL)
  if (inherits(x, "sfc")) return(list(shapes = list(geometry = parts_of_shapes(x))))
  columns <- stats::setNames(lapply(seq_along(x), function(i) .subset2(x, i)), names(x))
  is_shape <- vapply(columns, inherits, NA, "sfc")
  measured <- Filter(function(column) inherits(column, "units"), columns)
  columns[names(measured)] <- lapply(measured, as.double)
  list(
    table = structure(columns[!is_shape], row.names = .row_names_info(x, 0L), class = "data.frame"),
    shapes = lapply(columns[is_shape], parts_of_shapes), order = as.list(names(x)),
    active = attr(x, "sf_column"), units = lapply(measured, units::deparse_unit)
  )
}

parts_of_shapes <- function(x) {
  list(binary = lapply(sf::st_as_binary(sf::st_set_precision(x, 0)), as.vector), crs = text_of_crs(sf::st_crs(x)$wkt))
}

text_of_crs <- function(wkt) if (!is.na(wkt) && nzchar(wkt)) wkt

unwrapped <- function(x) {
  if (inherits(x, "PackedSpatVector")) terra::vect(x) else if (inherits(x, "PackedSpatRaster")) terra::rast(x) else x
}

new_shapes <- function(binary, crs) {
  shapes <- if (length(binary)) sf::st_as_sfc(structure(binary, class = "WKB")) else sf::st_sfc()
  sf::st_set_crs(shapes, if (is.null(crs)) sf::NA_crs_ else sf::st_crs(crs))
}

new_features <- function(table, shapes, order, active) {
  for (name in names(shapes)) table[[name]] <- shapes[[name]]
  kept <- attributes(table)
  features <- structure(.subset(table, order), row.names = .row_names_info(table, 0L), class = c("sf", "data.frame"))
  others <- setdiff(order, active)
  roles <- factor(rep(NA, length(others)), c("constant", "aggregate", "identity"))
  structure(features, sf_column = active, agr = stats::setNames(roles, others), pyspat = kept$pyspat)
}

MOST_CELLS <- 5e7 # a larger raster stays on disk, where terra can crop it

layers_of_raster <- function(x) {
  if (!has_package("terra")) return(NULL)
  # A raster that was saved without being wrapped points to memory that is gone.
  x <- tryCatch({
    x <- unwrapped(x)
    if (terra::hasValues(x) && prod(dim(x)) <= MOST_CELLS && !is_rotated(x)) x
  }, error = function(condition) NULL)
  if (is.null(x)) return(NULL)
  edges <- unname(as.vector(terra::ext(x)))
  layer <- function(i) {
    values <- as.double(terra::values(x[[i]]))
    legend <- if (terra::is.factor(x)[i]) terra::levels(x)[[i]]
    if (!is.null(legend)) {
      labels <- as.character(legend[[2]])[match(values, legend[[1]])]
      labels <- ifelse(is.na(labels) & !is.na(values), as.character(values), labels)
      legend <- intersect(c(as.character(legend[[2]]), sort(unique(labels))), labels[!is.na(labels)])
      values <- match(labels, legend) - 1
    }
    kind <- if (!is.null(legend)) "factor" else if (terra::is.bool(x)[i]) "logical" else if (terra::is.int(x)[i]) "integer" else "real"
    list(name = names(x)[i], values = values, kind = kind, categories = if (!is.null(legend)) as.list(legend))
  }
  list(
    layers = lapply(seq_len(terra::nlyr(x)), layer), shape = dim(x)[1:2],
    xrange = edges[1:2], yrange = edges[3:4], crs = text_of_crs(terra::crs(x))
  )
}

is_rotated <- function(x) "is.rotated" %in% getNamespaceExports("terra") && any(terra::is.rotated(x))

# terra's results are images and sf objects in Python, and its functions get them as their own.
for_terra <- function(fun, arguments) {
  if (!isNamespaceLoaded("terra") || !identical(topenv(environment(fun)), asNamespace("terra"))) return(arguments)
  lapply(arguments, function(x) {
    if (inherits(x, c("sf", "sfc")) && !identical(fun, terra::vect)) return(terra::vect(x))
    if (inherits(x, "im")) return(raster_of(x))
    if (!inherits(x, "imlist")) return(x)
    stats::setNames(do.call(c, unname(lapply(x, raster_of))), names_of(x))
  })
}

raster_of <- function(image) {
  crs <- attr(image$units, "crs")
  raster <- terra::rast(
    nrows = image$dim[1], ncols = image$dim[2], extent = terra::ext(c(image$xrange, image$yrange)),
    crs = if (is.null(crs)) "" else crs
  )
  values <- matrix(unclass(image$v), image$dim[1])[rev(seq_len(image$dim[1])), , drop = FALSE]
  raster <- terra::setValues(raster, as.vector(t(values)))
  if (is.factor(image$v)) levels(raster) <- data.frame(value = seq_along(levels(image$v)), category = levels(image$v))
  name <- attr(image, "pyspat")$name
  if (!is.null(name)) names(raster) <- name
  raster
}
