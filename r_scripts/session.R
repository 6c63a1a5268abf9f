# Calls from Python. Arguments arrive as R objects and are never parsed.

# request is list(function, arguments, seed). Conditions come back as data.
guarded_call <- function(name, request) {
  outcome <- list(
    value = NULL, error = character(), interrupted = FALSE,
    warnings = character(), messages = character()
  )
  note <- function(kind, text) outcome[[kind]] <<- c(outcome[[kind]], enc2utf8(text))
  tryCatch(
    withCallingHandlers(
      outcome["value"] <- list(with_seed(request[[3]], call_by_name(name, request[[1]], request[[2]]))),
      warning = function(condition) {
        note("warnings", conditionMessage(condition))
        tryInvokeRestart("muffleWarning")
      },
      message = function(condition) {
        note("messages", conditionMessage(condition))
        tryInvokeRestart("muffleMessage")
      }
    ),
    error = function(condition) note("error", conditionMessage(condition)),
    interrupt = function(condition) outcome$interrupted <<- TRUE
  )
  outcome$warnings <- unique(outcome$warnings)
  outcome
}

# do.call would write whole data sets into the call, which spatstat deparses for its labels and
# keeps in fitted models. So all but short values are bound to names in a frame of their own.
call_by_name <- function(name, fun, arguments) {
  frame <- new.env(parent = globalenv())
  if (!identical(get0(name, envir = frame, mode = "function"), fun)) assign(name, fun, envir = frame)
  for (i in seq_along(arguments)) {
    value <- arguments[[i]]
    if (is.null(value) || (is.atomic(value) && length(value) <= 4 && is.null(attributes(value)))) next
    if (inherits(value, "formula")) next
    label <- if (i == 1) "X" else paste0("argument", i)
    assign(label, value, envir = frame)
    arguments[[i]] <- as.name(label)
  }
  eval(as.call(c(as.name(name), arguments)), frame)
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
