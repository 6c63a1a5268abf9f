# Calls from Python. Arguments arrive as R objects and are never parsed.

# request is list(function, arguments, seed). Returns the value, and any conditions' words by kind.
guarded_call <- function(name, request, for_user, one_crs) {
  conditions <- NULL
  note <- function(kind, text) {
    if (is.null(conditions)) conditions <<- list()
    conditions[[kind]] <<- c(conditions[[kind]], list(paste(as_text(text), collapse = "\n")))
    NULL
  }
  value <- tryCatch(
    withCallingHandlers(
      drawing_for_python(perform(name, request, for_user, one_crs)),
      warning = function(condition) {
        text <- conditionMessage(condition)
        if (!text[1] %in% conditions$warnings) note("warnings", text)
        tryInvokeRestart("muffleWarning")
      },
      message = function(condition) {
        note("messages", conditionMessage(condition))
        tryInvokeRestart("muffleMessage")
      },
      new_attempt = function(condition) conditions <<- NULL # what the failed one said no longer holds
    ),
    error = function(condition) note("error", conditionMessage(condition)),
    interrupt = function(condition) note("interrupt", "")
  )
  list(value, conditions)
}

perform <- function(name, request, for_user, one_crs) {
  fun <- request[[1]]
  if (!for_user) return(with_seed(request[[3]], do.call(fun, request[[2]], quote = TRUE)))
  attempt <- function(arguments) {
    with_seed(request[[3]], as_at_the_prompt(call_as_typed(name, fun, for_terra(fun, arguments))))
  }
  value <- if (one_crs) despite_crs(attempt, request[[2]]) else attempt(request[[2]])
  if (is.recursive(value) && leaves_the_map(name, fun, request[[2]])) without_crs(value) else value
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
python_function <- function(token, parameters, open_ended, dispatcher) {
  options(pyspat.dispatcher = dispatcher)
  holder <- list2env(
    list(.token = token, .parameters = parameters, .open_ended = open_ended),
    parent = baseenv()
  )
  reg.finalizer(holder, bury)
  fun <- function(...) {
    .given <- base::mget(.parameters[.parameters %in% base::names(base::match.call())])
    if (.open_ended) .given <- base::c(.given, base::list(...))
    .dispatch <- base::getOption("pyspat.dispatcher", function(...) NULL)
    .outcome <- .dispatch(.token, .given)
    if (base::is.null(.outcome)) base::stop(
      "This R object needs a Python function that is no longer there, as after pickling or in ",
      "another process. Make it from an Image or an R function instead.", call. = FALSE
    )
    if (!base::is.null(.outcome$error)) base::stop(.outcome$error, call. = FALSE)
    # This attribute asks envelope to pass further options, which the function could not take.
    if (!.open_ended && base::inherits(.outcome$value, "fv")) base::attr(.outcome$value, "conserve") <- NULL
    .outcome$value
  }
  declared <- c(parameters, if (open_ended) "...")
  formals(fun) <- stats::setNames(rep(alist(x = ), length(declared)), declared)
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
