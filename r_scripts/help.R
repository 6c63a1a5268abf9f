# What can be called, and its help. spatstat moves functions between its packages, so none is named.

offered_packages <- function() {
  spatstat <- grep("^spatstat", .packages(), value = TRUE)
  c(setdiff(spatstat, "spatstat.data"), if (has_package("GET")) "GET")
}

exported_functions <- function() {
  packages <- c(offered_packages(), "stats", "graphics", "grDevices", "utils", "base")
  exported <- sapply(packages, getNamespaceExports, simplify = FALSE)
  homes <- homes_of_generics(unlist(exported))
  lapply(c(exported, split(names(homes), homes)), as.list)
}

# spatstat has methods for some generics of other packages, such as nlme's ranef.
homes_of_generics <- function(known) {
  homes <- character()
  for (package in offered_packages()) {
    for (name in setdiff(getNamespaceInfo(package, "S3methods")[, 1], c(known, names(homes)))) {
      generic <- get0(name, asNamespace(package), mode = "function")
      if (!"UseMethod" %in% (if (!is.null(generic)) all.names(body(generic)))) next
      home <- topenv(environment(generic))
      if (name %in% getNamespaceExports(home)) homes[name] <- environmentName(home)
    }
  }
  homes
}

# A function of spatstat's, or one of R's generics that works on patterns but not on sf objects.
is_for_patterns <- function(name, fun) {
  if (environmentName(topenv(environment(fun))) %in% offered_packages()) return(TRUE)
  has_package("sf") && has_method(name, "ppp") && !has_method(name, c("sf", "data.frame"))
}

argument_names <- function(fun) as.character(names(formals(args(fun))))

# Where a named argument could end up. `direct` are the arguments of the function, of the method for
# `first` and of the `others` that it is handed; `possible` adds those of spatstat's other methods.
arguments_within_reach <- function(name, fun, first, others) {
  exported <- unlist(lapply(offered_packages(), getNamespaceExports))
  method_for <- function(class) utils::getS3method(name, class, optional = TRUE, envir = globalenv())
  classes <- substring(exported[startsWith(exported, paste0(name, "."))], nchar(name) + 2)
  generic <- "UseMethod" %in% all.names(body(fun)) && exists(name, mode = "function")
  chosen <- if (generic) Find(is.function, lapply(c(class(first), "default"), method_for))
  direct <- c(fun, chosen, others)
  arguments_of <- function(functions) as.list(unlist(lapply(functions, argument_names)))
  homes <- vapply(direct, function(f) environmentName(topenv(environment(f))), "")
  list(
    direct = arguments_of(direct),
    possible = arguments_of(c(direct, if (generic) unlist(lapply(classes, method_for)))),
    spatial = any(homes %in% offered_packages())
  )
}

all_arguments <- function() {
  names <- unlist(lapply(offered_packages(), function(package) {
    objects <- mget(getNamespaceExports(package), envir = asNamespace(package), inherits = TRUE)
    lapply(Filter(is.function, objects), function(fun) names(formals(fun)))
  }), use.names = FALSE)
  as.list(setdiff(c(names, "na.rm", "length.out"), "..."))
}

# For one of R's own generics, such as density, spatstat's page on its ppp method comes first.
help_text <- function(package, name) {
  method <- if (package %in% offered_packages()) character() else help_page(paste0(name, ".ppp"), offered_packages())
  pages <- c(method, help_page(name, package))
  if (length(pages)) paste(pages, collapse = "\n\n") else paste0("R has no help on ", name, ".")
}

help_page <- function(topic, packages) {
  found <- suppressWarnings(utils::help((topic), package = (packages), help_type = "text"))
  if (!length(found)) return(character())
  page <- tools::Rd_db(basename(dirname(dirname(found[1]))))[[paste0(basename(found[1]), ".Rd")]]
  text <- utils::capture.output(tools::Rd2txt(page, options = list(underline_titles = FALSE)))
  paste(text, collapse = "\n")
}
