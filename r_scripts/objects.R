# The parts of conversion that are simplest in R.

distinct_strings <- function(x) {
  x <- as.vector(x)
  distinct <- unique(x)
  list(distinct, match(x, distinct))
}

as_text <- function(x) ifelse(validEnc(x), x, iconv(x, "latin1", "UTF-8"))

# Handles travel inside a list, since a bare call or symbol would be evaluated on the way.
class_of_first <- function(box) class(box[[1]])
serialise_first <- function(box) suppressWarnings(serialize(box[[1]], NULL))

printed <- function(x) {
  if (is_drawn_by_print(x)) return("<R plot; .plot() draws it>")
  paste(as_text(suppressWarnings(utils::capture.output(print(x)))), collapse = "\n")
}
component_names <- function(x) as.list(names(if (is.list(x)) unclass(x) else x))
component <- function(x, name) (if (is.list(x)) unclass(x) else x)[[name]]
attributes_of <- function(x) attributes(x)

as_object_list <- function(x) as.solist(x, demote = TRUE)

column_classes <- function(names, plain, lists) {
  first_class <- function(name) {
    if (name %in% names(plain)) return(class(plain[[name]])[1])
    if (length(lists[[name]])) class(lists[[name]][[1]])[1] else "list"
  }
  vapply(names, first_class, "", USE.NAMES = FALSE)
}

# names is c(argument, preferred column, symbol). spatstat parses the labels, so they are quoted.
new_fv <- function(columns, names, units, hints) {
  quoted <- function(text) vapply(text, function(x) deparse(as.name(x), backtick = TRUE), "")
  literal <- function(text) gsub("%", "%%", text, fixed = TRUE)
  argument <- names[1]
  labels <- paste0("%s[", literal(quoted(names(columns))), "](", argument, ")")
  labels[names(columns) == argument] <- argument
  result <- fv(
    data.frame(stats::setNames(columns, make.names(names(columns), unique = TRUE))),
    argu = argument, valu = make.names(names(columns), unique = TRUE)[names(columns) == names[2]],
    ylab = call(names[3], as.name(argument)), fmla = paste(". ~", argument),
    labl = labels, desc = literal(names(columns)), unitname = units, fname = unname(quoted(names[3]))
  )
  attr(result, "names") <- names(columns)
  attr(result, "valu") <- names[2]
  attr(result, "dotnames") <- union(names[2], setdiff(names(columns), argument))
  if (all(c("lo", "hi") %in% names(columns))) attr(result, "shade") <- c("lo", "hi")
  attr(result, "pyspat") <- hints
  result
}

# From an fv's symbol: K[inhom], K[scaled], K[list(inhom, i, j)] or K[list(inhom, i ~ dot)], but not
# K[list(i, j)] with a type that is called "inhom".
uses_intensity <- function(fname) {
  subscript <- tryCatch(str2lang(as_text(fname[2])), error = function(condition) NULL)
  if (is.name(subscript)) return(as.character(subscript) %in% c("inhom", "scaled"))
  if (!is.call(subscript) || !identical(subscript[[1]], quote(list))) return(FALSE)
  parts <- as.list(subscript)[-1]
  any(vapply(parts, identical, NA, quote(inhom))) && (length(parts) > 2 || any(vapply(parts, is.call, NA)))
}

data_set_names <- function() {
  as.list(sub(" .*", "", utils::data(package = "spatstat.data")$results[, "Item"]))
}
data_set <- function(name) getExportedValue("spatstat.data", name)
