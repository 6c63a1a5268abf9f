# The R side of study_bridge.py: it runs the examples of help pages in plain R, and keeps each call
# of spatstat or GET with its arguments, seed and value, for Python to make again.

packages <- function() {
  c(grep("^spatstat[.]", .packages(), value = TRUE), if (requireNamespace("GET", quietly = TRUE)) "GET")
}

page_names <- function(package) sub("[.]Rd$", "", names(tools::Rd_db(package)))

databases <- new.env()
state <- new.env()

# The statements of a page's examples, apart from those that R's own checks leave out.
open_page <- function(package, page) {
  if (is.null(databases[[package]])) databases[[package]] <- tools::Rd_db(package)
  file <- tempfile(fileext = ".R")
  tools::Rd2ex(databases[[package]][[paste0(page, ".Rd")]], file, commentDontrun = TRUE, commentDonttest = TRUE)
  state$waiting <- if (file.exists(file)) as.list(parse(file, keep.source = FALSE)) else list()
  state$seed <- 0L
  if (is.null(state$offered)) list_functions()
  if (package == "GET") suppressPackageStartupMessages(library(GET))
  rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
  assign("interactive", function() FALSE, globalenv())
  reset.spatstat.options()
  grDevices::graphics.off()
  grDevices::pdf(nullfile())
  set.seed(1)
}

close_page <- function() if ("package:GET" %in% search()) detach("package:GET")

# What the packages export, and R's generics for which they have methods, which count when they are
# called on an object with a class. Settings are left out: a second call would find them changed.
list_functions <- function() {
  state$exported <- unlist(lapply(packages(), getNamespaceExports))
  generics <- unlist(lapply(packages(), function(package) getNamespaceInfo(package, "S3methods")[, 1]))
  names <- setdiff(c(state$exported, generics), c("spatstat.options", "reset.spatstat.options"))
  state$offered <- names[names == make.names(names)]
}

is_call_of <- function(code, names) is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% names

# Runs one statement, all but its assignment, and returns the calls that it made; NULL at the end.
next_calls <- function() {
  if (!length(state$waiting)) return(NULL)
  statement <- state$waiting[[1]]
  state$waiting <- state$waiting[-1]
  state$calls <- list()
  state$assignment <- NULL
  quietly(run_statement(statement))
  state$calls
}

run_statement <- function(statement) {
  if (is_call_of(statement, "{")) {
    state$waiting <- c(as.list(statement)[-1], state$waiting)
  } else if (is_call_of(statement, "if")) {
    branch <- if (eval(statement[[2]], globalenv())) 3 else 4
    if (branch <= length(statement)) state$waiting <- c(list(statement[[branch]]), state$waiting)
  } else if (is_call_of(statement, c("<-", "="))) {
    state$assignment <- call("<-", statement[[2]], call("quote", value_of(statement[[3]])))
  } else {
    value_of(statement)
  }
}

# The calls must be replayed first, since their formulas may name the variable's old value.
finish_statement <- function() invisible(quietly(eval(state$assignment, globalenv())))

quietly <- function(code) {
  setTimeLimit(elapsed = 60)
  on.exit(setTimeLimit())
  try(suppressMessages(suppressWarnings(code)), silent = TRUE)
}

value_of <- function(code) {
  if (!is_call_of(code, state$offered)) return(eval(code, globalenv()))
  name <- as.character(code[[1]])
  # Python gives the arguments with names last.
  arguments <- as.list(code)[-1]
  if (!is.null(names(arguments))) arguments <- arguments[order(nzchar(names(arguments)))]
  # Some functions take code in place of values, as in subset(X, x > 0).
  values <- try(lapply(arguments, value_of), silent = TRUE)
  if (inherits(values, "try-error") || anyDuplicated(setdiff(names(values), ""))) return(eval(code, globalenv()))
  if (!name %in% state$exported && !any(vapply(values, is.object, NA))) return(call_with_labels(name, values))
  state$seed <- state$seed + 1L
  set.seed(state$seed)
  value <- try(call_with_labels(name, values), silent = TRUE)
  if (inherits(value, "try-error")) return(eval(code, globalenv()))
  record <- list(name = name, arguments = values, seed = state$seed, value = value, code = deparse1(code))
  state$calls <- c(state$calls, list(record))
  value
}

LABEL <- "ARGUMENT"

# A result may quote its arguments' names, which are other ones through the bridge. These are
# easy to recognise. They are global, since models look there when they are refitted.
call_with_labels <- function(name, values) {
  for (i in seq_along(values)) {
    value <- values[[i]]
    short <- is.null(value) || (is.atomic(value) && is.null(attributes(value)) && length(value) <= 4)
    if (short || inherits(value, "formula")) next
    label <- paste0(LABEL, state$seed, "_", i)
    assign(label, value, globalenv())
    values[[i]] <- as.name(label)
  }
  eval(as.call(c(as.name(name), values)), globalenv())
}

# Where two values first differ, or NULL. Stored calls, labels and timings are not compared.
difference <- function(plain, bridged, place = "value", depth = 0) {
  if (identical(plain, bridged) || is.language(plain) || is.environment(plain)) return(NULL)
  if (inherits(plain, "proc_time") || depth > 12) return(NULL)
  if (is.function(plain) != is.function(bridged) || is.list(plain) != is.list(bridged)) return(paste(place, "type"))
  if (is.atomic(plain) && !same_values(plain, bridged)) return(place)
  if (is.list(plain) && length(unclass(plain)) != length(unclass(bridged))) return(paste(place, "length"))
  ours <- parts_of(plain)
  theirs <- parts_of(bridged)
  for (name in union(names(ours), names(theirs))) {
    found <- difference(ours[[name]], theirs[[name]], paste0(place, name), depth + 1)
    if (!is.null(found)) return(found)
  }
}

same_values <- function(plain, bridged) {
  if (!is.atomic(bridged)) return(FALSE)
  attributes(plain) <- NULL
  attributes(bridged) <- NULL
  if (!is.character(plain)) return(isTRUE(all.equal(plain, bridged, tolerance = 1e-10)))
  labelled <- grepl(LABEL, plain, useBytes = TRUE)
  if (length(plain) != length(bridged)) return(any(labelled))
  identical(plain[!labelled], bridged[!labelled])
}

# A function's parts are the data that it has enclosed.
parts_of <- function(x) {
  found <- attributes(x)
  found[c("pyspat", "srcref", "timetaken")] <- NULL
  if (length(found)) names(found) <- paste0("@", names(found))
  items <- if (is.list(x)) unclass(x) else if (is.function(x) && is.object(x)) enclosed_by(x)
  if (!length(items)) return(as.list(found))
  labels <- paste0("$", seq_along(items))
  c(stats::setNames(lapply(seq_along(items), function(i) items[[i]]), labels), found)
}

enclosed_by <- function(fun) {
  home <- environment(fun)
  if (identical(home, topenv(home))) return(NULL)
  value_or_null <- function(name) tryCatch(get(name, home), error = function(condition) NULL)
  Filter(Negate(is.function), sapply(ls(home), value_or_null, simplify = FALSE))
}

difference_within <- function(record, box) as.character(difference(record$value, box[[1]]))
