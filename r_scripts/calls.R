# A user's call, made as if it had been typed in R.
#
# do.call would write whole data sets into the call, which spatstat deparses for its labels and
# keeps in fitted models. So all but short values are bound to labels in a frame of their own.
# R looks such a label up in the user's data first, so it must be a name that nothing there has.

call_as_typed <- function(name, fun, arguments) {
  formulas <- Filter(function(x) inherits(x, "formula") && is.environment(environment(x)), arguments)
  frame <- new_frame(if (length(formulas)) environment(formulas[[1]]) else globalenv())
  updating <- startsWith(name, "update") || identical(fun, stats::update)
  if (updating && !is_top(parent.env(frame)) && length(parent.env(frame))) {
    stop(
      "update() looks for variables where the model was first fitted, and would miss those of the ",
      "new formula. Fit the model afresh, or pass new covariates with data=."
    )
  }
  # These write the label of their first argument above the plot, where "value" would say nothing.
  titled <- sub("[.].*", "", name) %in% c("plot", "image", "contour", "persp", "textureplot")
  taken <- names_in_use(arguments)
  places <- places_of_fits(arguments)
  homes <- list()
  for (place in places) {
    # lapply, for one, evaluates a stored call among its own arguments.
    fit <- admit_fit(arguments[[place]], frame, c(taken, argument_names(fun)), move = updating)
    arguments[[place]] <- fit
    homes <- c(homes, frame_of_fit(fit))
  }
  taken <- c(taken, unlist(lapply(formulas, all.vars)))
  if (!identical(get0(name, envir = frame, mode = "function"), fun)) name <- bind(fun, name, frame, taken)
  for (i in seq_along(arguments)) {
    value <- arguments[[i]]
    if (inherits(value, "formula")) {
      if (identical(environment(value), parent.env(frame))) environment(arguments[[i]]) <- frame
    } else if (!is_literal(value)) {
      label <- if (i == 1 && titled) " " else if (inherits(value, "ppp")) "X" else "value"
      arguments[[i]] <- as.name(bind(value, label, frame, taken, i))
    }
  }
  # update writes the new labels into the old call, and evaluates that where the model lives.
  if (updating) for (home in homes) add_labels(home, mget(labels_of(frame), envir = frame))
  if (updating || length(places) || any(vapply(arguments, is_formula_as_text, NA))) {
    # R also refits models and reads formulas deep inside its own functions, from where only
    # global names are seen.
    attach(frame, name = "pyspat:call", warn.conflicts = FALSE)
    on.exit(detach("pyspat:call"))
  }
  eval(as.call(c(as.name(name), arguments)), frame)
}

is_literal <- function(x) is.null(x) || (is.atomic(x) && is.null(attributes(x)) && length(x) <= 4)

is_formula_as_text <- function(x) is.character(x) && length(x) == 1 && grepl("~", x, fixed = TRUE, useBytes = TRUE)

new_frame <- function(parent) structure(new.env(parent = parent), pyspat = TRUE)
labels_of <- function(frame) as.character(attr(frame, "labels"))

add_labels <- function(frame, values) {
  list2env(values, frame)
  attr(frame, "labels") <- union(labels_of(frame), names(values))
}

bind <- function(value, label, frame, taken, number = 1) {
  stem <- label
  while (label %in% taken || exists(label, envir = frame)) {
    label <- paste0(stem, number)
    number <- number + 1
  }
  add_labels(frame, stats::setNames(list(value), label))
  label
}

# Whatever R could take for a variable: columns, marks, covariates, and the names in formulas.
names_in_use <- function(items) {
  found <- names(items)
  for (depth in 1:4) {
    items <- items[vapply(items, function(x) is.recursive(x) || is.array(x), NA)]
    if (!length(items)) break
    parts <- lapply(items, names_and_contents)
    found <- c(found, unlist(lapply(parts, `[[`, "names"), use.names = FALSE))
    items <- unlist(lapply(parts, `[[`, "contents"), recursive = FALSE, use.names = FALSE)
  }
  found <- unique(as.character(found))
  c(found, make.names(found[nzchar(found) & validEnc(found)])) # as a data frame, column "2" becomes X2
}

names_and_contents <- function(x) {
  if (inherits(x, c("owin", "im"))) return(NULL)
  origin <- frame_of_fit(x)
  if (!is.null(origin)) {
    variables <- variables_of(origin)
    # A label that holds an earlier fit would lead on through all its ancestors.
    contents <- Filter(function(value) is.null(frame_of_fit(value)), variables)
    return(list(names = setdiff(names(variables), labels_of(origin)), contents = contents))
  }
  if (inherits(x, "formula")) {
    # The left side may name a fitted model's pattern by its label.
    return(list(names = c(all.vars(x[[length(x)]]), names(environment(x)))))
  }
  if (is.language(x)) return(list(names = all.vars(x)))
  if (is.environment(x)) return(list(names = names(x)))
  if (is.list(x)) return(list(names = attr(x, "names"), contents = c(unclass(x), use.names = FALSE)))
  list(names = if (is.array(x)) c(names(dimnames(x)), if (is.matrix(x)) colnames(x)))
}

# The variables of one of our frames, with those that it inherits from a formula.
variables_of <- function(place) {
  variables <- list()
  while (!is_top(place)) {
    found <- as.list(place, all.names = TRUE)
    variables <- c(variables, found[setdiff(names(found), c(names(variables), "..."))])
    place <- parent.env(place)
  }
  variables
}

is_top <- function(place) identical(place, emptyenv()) || identical(place, topenv(place))

# Where a model keeps the user's call: most do so in one place, but mppm and ippm have their own.
paths_of_calls <- function(model) {
  part <- function(x, name) if (is.list(x)) .subset2(x, name)
  paths <- list("call", c("Call", "cl"), c("dispatched", "call"))
  Filter(function(path) is.call(Reduce(part, path, model)), paths)
}
calls_of <- function(model) lapply(paths_of_calls(model), function(path) unclass(model)[[path]])

# The frame of the call that fitted a model, or NULL for anything else.
frame_of_fit <- function(model) {
  if (!is.list(model) || !is.object(model) || is.data.frame(model)) return(NULL)
  if (!any(c("callframe", "formula", "terms", "call") %in% attr(model, "names"))) return(NULL)
  call <- .subset2(model, "call")
  parts <- c(list(.subset2(model, "formula"), .subset2(model, "terms")), if (is.call(call)) as.list(call))
  for (place in c(list(.subset2(model, "callframe")), lapply(parts, attr, ".Environment"))) {
    frame <- our_frame(place)
    if (!is.null(frame)) return(frame)
  }
  NULL
}

our_frame <- function(place) {
  while (is.environment(place) && !is_top(place)) {
    if (isTRUE(attr(place, "pyspat"))) return(place)
    place <- parent.env(place)
  }
  NULL
}

# Indices of the fitted models, and of those in a list that a function may be applied to.
places_of_fits <- function(arguments) {
  fits_among <- function(items) which(vapply(items, function(x) !is.null(frame_of_fit(x)), NA))
  places <- as.list(unname(fits_among(arguments)))
  if (!any(vapply(arguments, is.function, NA))) return(places)
  for (i in which(vapply(arguments, inherits, NA, c("list", "anylist")))) {
    if (!i %in% places) places <- c(places, lapply(unname(fits_among(unclass(arguments[[i]]))), function(j) c(i, j)))
  }
  places
}

# Put the variables of a model's stored call into the frame. A label that is now taken is changed,
# in a copy of the model that has a frame of its own; `move` asks for such a copy in any case.
admit_fit <- function(model, frame, taken, move) {
  origin <- frame_of_fit(model)
  variables <- variables_of(origin)
  own <- variables[setdiff(names(variables), labels_of(origin))]
  list2env(own, frame)
  used <- intersect(labels_of(origin), unlist(lapply(calls_of(model), all.names)))
  labels <- vapply(used, function(label) {
    shared <- !label %in% taken && identical(frame[[label]], variables[[label]])
    if (shared) label else bind(variables[[label]], label, frame, c(taken, setdiff(used, label)))
  }, "")
  if (!move && all(labels == used)) return(model)
  home <- new_frame(list2env(own, parent = globalenv()))
  add_labels(home, stats::setNames(variables[used], labels))
  relocated(model, home, labels)
}

relocated <- function(model, home, labels) {
  rewrite <- function(x) {
    if (is.name(x) && as.character(x) %in% names(labels)) return(as.name(labels[[as.character(x)]]))
    if (!is.call(x)) return(x)
    attrs <- attributes(x)
    if (!is.null(our_frame(attrs$.Environment))) attrs$.Environment <- home
    x <- as.call(lapply(as.list(unclass(x)), rewrite))
    attributes(x) <- attrs
    x
  }
  rehouse <- function(part, depth) {
    if (is.environment(part)) return(if (is.null(our_frame(part))) part else home)
    if (inherits(part, "formula")) return(rewrite(part))
    if (!is.list(part) || is.data.frame(part) || depth == 0) return(part)
    attrs <- attributes(part)
    part <- lapply(unclass(part), rehouse, depth - 1)
    attributes(part) <- attrs
    part
  }
  classes <- oldClass(model)
  model <- unclass(rehouse(model, 2))
  for (path in paths_of_calls(model)) model[[path]] <- rewrite(model[[path]])
  structure(model, class = classes)
}
