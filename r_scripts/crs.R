# The CRS is an attribute of the unit name, which spatstat hands on to all that it derives. These
# functions, and their methods, give coordinates that are no longer places on the map.
MOVING <- c(
  "affine", "flipxy", "reflect", "rescale", "rotate", "scalardilate", "shift", "transmat",
  "Kmeasure", "frypoints", "imcov", "setcov", "spatcov", "rho2hat", "polarbody"
)
# These add coordinates: a place plus a displacement is a place, but the sum of two places is none.
ADDING <- c("MinkowskiSum", "dilationAny", "erosionAny", "%(+)%", "%(-)%", "convolve.im")

functions_called <- local({
  found <- list()
  function(generics) {
    if (is.null(found[[generics[1]]])) {
      names <- unlist(lapply(grep("^spatstat", .packages(), value = TRUE), getNamespaceExports))
      names <- names[names %in% generics | sub("[.].*", "", names) %in% generics]
      found[[generics[1]]] <<- mget(names, envir = parent.env(globalenv()), inherits = TRUE)
    }
    found[[generics[1]]]
  }
})

# Most calls are plain ones, of a function that has been looked up before.
staying <- new.env()

leaves_the_map <- function(name, fun, arguments) {
  is_code <- function(x) is.function(x) || is.language(x)
  if (identical(staying[[name]], fun) && !any(vapply(arguments, is_code, NA))) return(FALSE)
  if (!takes_function_names(fun) && !involves(MOVING, fun, list()) && !involves(ADDING, fun, list())) {
    if (isNamespace(topenv(environment(fun)))) staying[[name]] <- fun
  }
  if (involves(MOVING, fun, arguments)) return(TRUE)
  if (!involves(ADDING, fun, arguments)) return(FALSE)
  operands <- Filter(is.list, arguments)
  placed <- vapply(operands, function(x) !identical(x, without_crs(x)), NA)
  reflected <- c(isTRUE(arguments[["reflectX"]]), isTRUE(arguments[["reflectY"]]))
  length(operands) < 2 || sum(placed) > 1 || (length(placed) == 2 && any(placed & reflected))
}

takes_function_names <- function(fun) any(c("FUN", "what") %in% names(formals(fun)))

# Whether the call is to one of these functions, or hands one on: itself, by name, or in R code.
involves <- function(generics, fun, arguments) {
  functions <- functions_called(generics)
  by_name <- takes_function_names(fun)
  is_one <- function(x) {
    if (is.character(x)) return(by_name && length(x) == 1 && x %in% names(functions))
    if (is.function(x) && isNamespace(topenv(environment(x)))) {
      return(any(vapply(functions, identical, NA, x, ignore.srcref = FALSE)))
    }
    if (is.function(x)) return(any(setdiff(all.names(body(x)), names(formals(x))) %in% names(functions)))
    if (!is.language(x) || inherits(x, "formula")) return(FALSE)
    columns <- names_in_use(Filter(is.list, arguments))
    any(setdiff(all.names(x), intersect(all.vars(x), columns)) %in% names(functions))
  }
  lists <- Filter(function(x) is.list(x) && !is.object(x) && by_name, arguments) # do.call's
  any(vapply(c(fun, arguments, unlist(lists, recursive = FALSE)), is_one, NA))
}

# To spatstat, metres with a CRS and metres without would be two units. It compares them with
# all.equal, which can be taught otherwise.
registerS3method("all.equal", "unitname", envir = baseenv(), function(target, current, ...) {
  all.equal(unclass(without_crs(target)), unclass(without_crs(current)), ...)
})

# Its choice of a common unit cannot. A call that fails there is made again as plain R would make it,
# and with one name for each length, since to spatstat "m" and "metres" are two units as well.
despite_crs <- function(attempt, arguments) {
  withRestarts(
    withCallingHandlers(attempt(arguments), error = function(condition) {
      running <- lapply(seq_len(sys.nframe()), sys.function)
      if (any(vapply(running, identical, NA, getS3method("harmonise", "unitname")))) invokeRestart("plain")
    }),
    plain = function() {
      signalCondition(structure(list(), class = c("new_attempt", "condition")))
      attempt(spelt_alike(without_crs(arguments)))
    }
  )
}

metres_in <- numeric() # by a unit's name, as Python has told them
know_unit <- function(name, metres) metres_in[name] <<- signif(metres, 5)

spelt_alike <- function(x) {
  first <- list()
  with_units(x, function(unit) {
    key <- as.character(metres_in[unit$singular])
    if (is.na(key)) return(unit)
    if (is.null(first[[key]])) first[[key]] <<- unit
    unit[c("singular", "plural")] <- unclass(first[[key]])[c("singular", "plural")]
    unit
  })
}

without_crs <- function(x) with_units(x, function(unit) structure(unit, crs = NULL))

# The object with `change` applied to each unit name within it.
with_units <- function(x, change) {
  if (inherits(x, "unitname")) return(change(x))
  if (!is.list(x) && !inherits(x, "funxy")) return(x)
  attrs <- lapply(attributes(x), with_units, change)
  if (is.data.frame(x)) attrs$row.names <- .row_names_info(x, 0L)
  if (is.function(x)) { # such as a distfun, which keeps its pattern in its environment
    variables <- lapply(as.list(environment(x), all.names = TRUE), function(v) if (is.list(v)) with_units(v, change) else v)
    environment(x) <- list2env(variables, parent = parent.env(environment(x)))
  } else {
    x <- lapply(unclass(x), with_units, change)
  }
  attributes(x) <- if (length(attrs)) attrs
  x
}
