# Calls from Python. Arguments arrive as R objects and are never parsed.

# request is list(function, arguments, seed). Returns the value, and any conditions' words by kind.
guarded_call <- function(name, request) {
  conditions <- NULL
  note <- function(kind, text) {
    if (is.null(conditions)) conditions <<- list()
    conditions[[kind]] <<- c(conditions[[kind]], list(paste(as_text(text), collapse = "\n")))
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
  frame <- calling_frame(name, arguments)
  if (!identical(get0(name, envir = frame, mode = "function"), fun)) assign(name, fun, envir = frame)
  for (i in seq_along(arguments)) {
    value <- arguments[[i]]
    if (inherits(value, "formula")) {
      if (identical(environment(value), parent.env(frame))) environment(arguments[[i]]) <- frame
    } else if (!is_literal(value)) {
      label <- if (inherits(value, "ppp")) "X" else "value"
      while (exists(label, envir = frame)) label <- paste0(label, i)
      assign(label, value, envir = frame)
      arguments[[i]] <- as.name(label)
    }
  }
  eval(as.call(c(as.name(name), arguments)), frame)
}

is_literal <- function(x) is.null(x) || (is.atomic(x) && is.null(attributes(x)) && length(x) <= 4)

# spatstat looks in the calling frame for a formula's left side, and for the names in the call of
# a model that it updates. So the frame sees the formula's variables and holds the model's.
calling_frame <- function(name, arguments) {
  formulas <- Filter(function(x) inherits(x, "formula") && is.environment(environment(x)), arguments)
  frame <- new.env(parent = if (length(formulas)) environment(formulas[[1]]) else globalenv())
  if (startsWith(name, "update") && length(formulas) && length(parent.env(frame))) {
    stop(
      "update() looks for variables where the model was first fitted, and would miss those of the ",
      "new formula. Fit the model afresh, or pass new covariates with data=."
    )
  }
  for (origin in lapply(arguments, frame_of_fit)) {
    if (is.null(origin)) next
    if (!identical(parent.env(origin), globalenv())) list2env(as.list(parent.env(origin)), frame)
    list2env(as.list(origin), frame)
  }
  structure(frame, pyspat = TRUE)
}

frame_of_fit <- function(model) {
  if (!is.list(model) || !is.object(model) || is.data.frame(model)) return(NULL)
  places <- list(
    .subset2(model, "callframe"),
    attr(.subset2(model, "formula"), ".Environment"), attr(.subset2(model, "terms"), ".Environment")
  )
  Find(function(place) is.environment(place) && isTRUE(attr(place, "pyspat")), places)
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

dead_tokens <- character()
bury <- function(holder) dead_tokens <<- c(dead_tokens, holder$.token)
take_dead_tokens <- function() {
  on.exit(dead_tokens <<- character())
  dead_tokens
}

# The function's environment holds its token and little else, so that it can be serialised.
python_function <- function(token, parameters, dispatcher) {
  options(pyspat.dispatcher = dispatcher)
  holder <- list2env(list(.token = token, .parameters = parameters), parent = baseenv())
  reg.finalizer(holder, bury)
  fun <- function(...) {
    .given <- base::mget(base::intersect(.parameters, base::names(base::match.call())))
    .dispatch <- base::getOption("pyspat.dispatcher", function(...) NULL)
    .outcome <- .dispatch(.token, base::c(.given, base::list(...)))
    if (base::is.null(.outcome)) base::stop(
      "This R object needs a Python function that is no longer there, as after pickling or in ",
      "another process. Make it from an Image or an R function instead.", call. = FALSE
    )
    if (!base::is.null(.outcome$error)) base::stop(.outcome$error, call. = FALSE)
    .outcome$value
  }
  formals(fun) <- c(stats::setNames(rep(alist(x = ), length(parameters)), parameters), alist(... = ))
  environment(fun) <- holder
  fun
}

new_formula <- function(text, variables) {
  parsed <- str2lang(text)
  if (!is.call(parsed) || !identical(parsed[[1]], as.name("~"))) {
    stop("A formula needs a tilde, as in '~ x + y'.")
  }
  structure(parsed, class = "formula", .Environment = list2env(variables, parent = globalenv()))
}

has_package <- function(name) suppressWarnings(requireNamespace(name, quietly = TRUE))
