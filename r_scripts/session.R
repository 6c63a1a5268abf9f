# Calls from Python. Arguments arrive as R objects and are never parsed.

# request is list(function, arguments, seed). Returns the value, and any conditions' words by kind.
guarded_call <- function(name, request) {
  conditions <- NULL
  note <- function(kind, text) {
    if (is.null(conditions)) conditions <<- list()
    conditions[[kind]] <<- c(conditions[[kind]], list(enc2utf8(paste(text, collapse = "\n"))))
    NULL
  }
  value <- tryCatch(
    withCallingHandlers(
      with_seed(request[[3]], call_by_name(name, request[[1]], request[[2]])),
      warning = function(condition) {
        text <- conditionMessage(condition)
        if (!text[1] %in% conditions$warnings) note("warnings", text)
        tryInvokeRestart("muffleWarning")
      },
      message = function(condition) {
        note("messages", conditionMessage(condition))
        tryInvokeRestart("muffleMessage")
      }
    ),
    error = function(condition) note("error", conditionMessage(condition)),
    interrupt = function(condition) note("interrupt", "")
  )
  list(value, conditions)
}

# do.call would write whole data sets into the call, which spatstat deparses for its labels and
# keeps in fitted models. So all but short values are bound to names in a frame of their own.
call_by_name <- function(name, fun, arguments) {
  frame <- calling_frame(arguments)
  if (!identical(get0(name, envir = frame, mode = "function"), fun)) assign(name, fun, envir = frame)
  for (i in seq_along(arguments)) {
    value <- arguments[[i]]
    if (inherits(value, "formula")) {
      if (identical(environment(value), parent.env(frame))) environment(arguments[[i]]) <- frame
    } else if (!is.null(value) && !(is.atomic(value) && length(value) <= 4 && is.null(attributes(value)))) {
      label <- if (inherits(value, "ppp")) "X" else "value"
      while (exists(label, envir = frame)) label <- paste0(label, i)
      assign(label, value, envir = frame)
      arguments[[i]] <- as.name(label)
    }
  }
  eval(as.call(c(as.name(name), arguments)), frame)
}

# spatstat looks in the calling frame for a formula's left side, and for the names in the call of
# a model that it updates. So the frame sees the formula's variables and holds the model's.
calling_frame <- function(arguments) {
  formulas <- Filter(function(x) inherits(x, "formula") && is.environment(environment(x)), arguments)
  frame <- new.env(parent = if (length(formulas)) environment(formulas[[1]]) else globalenv())
  for (value in arguments) {
    origin <- if (is.list(value) && is.object(value)) .subset2(value, "callframe")
    if (is.environment(origin) && isTRUE(attr(origin, "pyspat"))) {
      if (!identical(parent.env(origin), globalenv())) list2env(as.list(parent.env(origin)), frame)
      list2env(as.list(origin), frame)
    }
  }
  structure(frame, pyspat = TRUE)
}

with_seed <- function(seed, code) {
  if (is.null(seed)) return(code)
  saved <- get0(".Random.seed", envir = globalenv(), inherits = FALSE)
  on.exit(
    if (is.null(saved)) rm(".Random.seed", envir = globalenv())
    else assign(".Random.seed", saved, envir = globalenv())
  )
  set.seed(seed, kind = "default", normal.kind = "default", sample.kind = "default")
  code
}

python_function <- function(answer) {
  force(answer)
  function(...) {
    outcome <- answer(list(...))
    if (!is.null(outcome$error)) stop(outcome$error, call. = FALSE)
    outcome$value
  }
}

new_formula <- function(text, variables) {
  parsed <- str2lang(text)
  if (!is.call(parsed) || !identical(parsed[[1]], as.name("~"))) {
    stop("A formula needs a tilde, as in '~ x + y'.")
  }
  structure(parsed, class = "formula", .Environment = list2env(variables, parent = globalenv()))
}

has_package <- function(name) suppressWarnings(requireNamespace(name, quietly = TRUE))
