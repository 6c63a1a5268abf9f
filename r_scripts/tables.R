# The numbers, tests and tables within objects that stay in R. Each function gives NULL for an
# object that is no such thing.

numbers_of <- function(x) {
  if (inherits(x, "sparse3Darray")) x <- as.array(x)
  if (inherits(x, "dist") || (isS4(x) && methods::is(x, "Matrix"))) x <- as.matrix(x)
  # R's own is.numeric knows that a factor's codes and a date's days are no numbers.
  if (!is.atomic(x) || !(is.numeric(x) || is.logical(x))) return(NULL)
  shape <- attr(x, "dim")
  attributes(x) <- NULL
  list(values = if (anyNA(x)) as.double(x) else x, shape = as.list(if (is.null(shape)) length(x) else shape))
}

GET_RESULTS <- c(
  "global_envelope", "combined_global_envelope", "global_envelope2d", "combined_global_envelope2d"
)

test_of <- function(x) {
  first <- function(values) if (length(values)) as.double(unlist(values)[1]) else NA_real_
  if (inherits(x, "htest")) return(list(pvalue = first(x$p.value), statistic = first(x$statistic)))
  if (inherits(x, "deviation_test")) return(list(pvalue = first(x$p), statistic = NA_real_))
  pvalue <- if (inherits(x, GET_RESULTS)) attr(x, "p", exact = TRUE)
  # GET subtracts from one, which can leave a p-value of exactly alpha a hair above it.
  if (length(pvalue)) list(pvalue = signif(first(pvalue), 12), statistic = first(attr(x, "M", exact = TRUE)))
}

MODELS <- c("ppm", "kppm", "dppm", "lppm", "mppm", "slrm")

table_of <- function(x) {
  table <- if (inherits(x, MODELS)) coefficients_of(x)
  else if (inherits(x, "lm")) coefficients_of_regression(x)
  else if (is.list(x) && is.data.frame(.subset2(x, "coefs.SE.CI"))) coefficients_of_summary(x)
  else if (inherits(x, "fasp")) functions_of(x)
  else if (inherits(x, c("htest", "deviation_test"))) row_of_test(x)
  else if (inherits(x, GET_RESULTS) && !is.data.frame(x)) stacked(x, data.frame(name = names_of(x)))
  else if (is.data.frame(x)) x
  else if (has_method("as.data.frame", oldClass(x))) as.data.frame(x)
  if (!is.null(table)) plain_frame(table)
}

has_method <- function(generic, classes) {
  method_for <- function(class) utils::getS3method(generic, class, optional = TRUE, envir = globalenv())
  !is.null(Find(is.function, lapply(setdiff(classes, "list"), method_for)))
}

plain_frame <- function(x) {
  bare <- function(column) if (is.numeric(column) && is.null(dim(column))) as.vector(unclass(column)) else column
  rows <- .row_names_info(x, 0L)
  if (is.null(rows)) rows <- .set_row_names(if (length(x)) NROW(.subset2(x, 1)) else 0L)
  structure(lapply(unclass(x), bare), row.names = rows, class = "data.frame")
}

names_of <- function(items) if (is.null(names(items))) as.character(seq_along(items)) else names(items)

wald_table <- function(estimate, error, df = Inf) {
  z <- unname(estimate / error)
  margin <- stats::qt(0.975, df) * error
  data.frame(
    estimate = unname(estimate), std_error = unname(error),
    lower = unname(estimate - margin), upper = unname(estimate + margin),
    statistic = z, pvalue = 2 * stats::pt(-abs(z), df), row.names = names(estimate)
  )
}

coefficients_of <- function(model) {
  if (inherits(model, "mppm") && inherits(model$Fit$FIT, "lme")) {
    # With random effects vcov has no answer. This is the table that the model's summary prints.
    table <- summary(model$Fit$FIT)$tTable
    return(wald_table(stats::setNames(table[, "Value"], rownames(table)), table[, "Std.Error"], table[, "DF"]))
  }
  estimate <- stats::coef(model)
  if (!length(estimate)) return(wald_table(numeric(), numeric()))
  variance <- tryCatch(stats::vcov(model), error = conditionMessage)
  if (!identical(dim(variance), rep(length(estimate), 2))) {
    warning("spatstat gives no standard errors for this model. ", if (is.character(variance)) variance)
    variance <- diag(NA_real_, length(estimate))
  }
  wald_table(estimate, sqrt(diag(variance)))
}

coefficients_of_summary <- function(summary) {
  table <- summary$coefs.SE.CI
  wald_table(stats::setNames(table$Estimate, rownames(table)), table$S.E.)
}

coefficients_of_regression <- function(model) {
  known_scale <- inherits(model, "glm") && model$family$family %in% c("poisson", "binomial")
  wald_table(stats::coef(model), sqrt(diag(stats::vcov(model))), if (known_scale) Inf else model$df.residual)
}

row_of_test <- function(test) {
  row <- data.frame(test_of(test)[c("statistic", "pvalue")])
  for (name in names(test$parameter)) row[[name]] <- unname(test$parameter[[name]])
  for (name in c("alternative", "method")) {
    if (is.character(test[[name]])) row[[name]] <- paste(trimws(test[[name]]), collapse = "; ")
  }
  row
}

functions_of <- function(array) {
  cells <- which(!is.na(array$which), arr.ind = TRUE)
  cells <- cells[order(cells[, 1], cells[, 2]), , drop = FALSE]
  label <- function(axis) {
    names <- dimnames(array$which)[[axis]]
    if (is.null(names)) as.character(cells[, axis]) else names[cells[, axis]]
  }
  labels <- data.frame(from = label(1), to = label(2))
  if (ncol(array$which) == 1 && !any(nzchar(colnames(array$which)))) labels <- data.frame(type = label(1))
  stacked(array$fns[array$which[cells]], labels)
}

# Tables one below the other, each behind its row of labels. A column that one lacks is NA there.
stacked <- function(tables, labels) {
  tables <- lapply(unname(unclass(tables)), plain_frame)
  columns <- unique(unlist(lapply(tables, names)))
  filled <- lapply(tables, function(table) {
    table[setdiff(columns, names(table))] <- NA_real_
    table[columns]
  })
  rows <- rep(seq_along(tables), vapply(tables, nrow, 0L))
  result <- cbind(labels[rows, , drop = FALSE], do.call(rbind, filled))
  rownames(result) <- NULL
  result
}
