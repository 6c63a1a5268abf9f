# R's own files, and taking R's objects apart for pyspat's saved format.

# R can run code while it reads a crafted file. The objects stay here until one is chosen.
read_r_file <- function(path, workspace) {
  box <- new.env(parent = emptyenv())
  if (workspace) load(path, envir = box) else box$value <- readRDS(path)
  box
}

classes_within <- function(box) {
  kinds <- function(x) as.list(c(sub("^Packed", "", class(x)), if (is.matrix(x) && !is.null(colnames(x))) "data.frame"))
  lapply(mget(ls(box), envir = box), kinds)
}

# The many kinds of table become plain data frames.
object_within <- function(box, name) {
  x <- get(name, envir = box)
  if (is.matrix(x) && !is.null(colnames(x))) x <- as.data.frame(x)
  if (is.data.frame(x) && !inherits(x, c("sf", "fv")) && !identical(class(x), "data.frame")) {
    attributes(x) <- list(names = names(x), row.names = .row_names_info(x, 0L), class = "data.frame")
  }
  in_utf8(x)
}

# R on Windows wrote text in the local code page until version 4.2, and did not always say so.
in_utf8 <- function(x, depth = 0) {
  if (depth > 200) stop("it has over 200 levels") # R within Python does not watch its stack
  if (isS4(x) || !typeof(x) %in% c(vector_types, "list")) return(x)
  kept <- attributes(x)
  bare <- x
  attributes(bare) <- NULL
  changed <- if (is.list(bare)) lapply(bare, in_utf8, depth + 1) else bare
  if (is.character(bare)) {
    unmarked <- Encoding(bare) == "unknown" & !validUTF8(bare)
    if (any(unmarked)) {
      changed[unmarked] <- iconv(bare[unmarked], "CP1252", "UTF-8", sub = "byte")
      warning("Text in no stated encoding was read as cp1252, as in: ", changed[unmarked][1])
    }
    changed <- enc2utf8(changed)
  }
  if (!is.null(kept$row.names)) kept$row.names <- .row_names_info(x, 0L)
  if (length(kept)) attributes(changed) <- lapply(kept, in_utf8, depth + 1)
  changed
}

# The bytes of a file, uncompressed. R would not report a write that fails as the file is closed.
r_file_contents <- function(value, name, workspace) {
  if (!workspace) return(serialize(value, NULL))
  memory <- rawConnection(raw(), "wb")
  on.exit(close(memory))
  save(list = name, envir = list2env(stats::setNames(list(value), name)), file = memory)
  rawConnectionValue(memory)
}

# A saved file may describe vectors, lists and labels such as K[inhom](r), and nothing else.
vector_types <- c("logical", "integer", "double", "complex", "character", "raw")
# All that a label may call. Were it ever evaluated, it could do no more than arithmetic.
label_functions <- c(
  "(", "{", "[", "+", "-", "*", "/", "^", "~", "==", "<", ">", "<=", ">=", "list", "paste",
  "cbind", "hat", "sqrt", "log", "exp", "abs", "gamma", "beta", "kappa", "sigma"
)

is_harmless <- function(head) {
  if (is.call(head)) return(!identical(head[[1]], quote(`(`)) && !identical(head[[1]], quote(`{`)))
  if (!is.name(head)) return(FALSE)
  name <- as.character(head)
  name %in% label_functions || !exists(name, envir = globalenv(), mode = "function")
}

# A tree of plain values, or NULL for an object that is or holds code.
take_apart <- function(x, labels) tryCatch(tree_of(x, labels), holds_code = function(condition) NULL)

tree_of <- function(x, labels) {
  type <- typeof(x)
  refuse <- function() stop(errorCondition("It holds code.", class = "holds_code"))
  parts <- function(items) lapply(unname(items), tree_of, labels)
  if (type == "NULL") return(list(type = type))
  if (isS4(x) || !type %in% c(vector_types, "list", if (labels) c("symbol", "language", "expression"))) refuse()
  if (type == "symbol") return(list(type = type, value = as.character(x)))
  found <- attributes(x)
  found$.Environment <- NULL # a formula's
  if (type == "language") {
    x <- as.list(unclass(x))
    found$names <- names(x)
    # One letter, as in D(r), is a function's symbol, whatever else R knows by that name.
    if (!is_harmless(x[[1]]) && !(is.name(x[[1]]) && grepl("^[A-Za-z]$", x[[1]]))) refuse()
    if (any(vapply(x, function(part) identical(part, quote(expr = )), NA))) refuse()
  }
  attributes(x) <- NULL
  if (type == "character" && any(Encoding(x) == "unknown" & !validUTF8(x))) {
    type <- "bytes" # such as a label's positions in the symbol font
    x <- lapply(x, function(text) if (!is.na(text)) charToRaw(text))
  }
  if (type == "character") x <- enc2utf8(x)
  value <- if (type %in% vector_types) x else parts(as.list(x))
  list(type = type, value = value, names = as.list(names(found)), attributes = parts(found))
}

# Nothing is parsed, evaluated or unserialised, and the tree is not trusted.
put_together <- function(tree) {
  type <- tree[["type"]]
  if (identical(type, "NULL")) return(NULL)
  if (identical(type, "symbol")) return(as.name(tree[["value"]]))
  parts <- function(items) lapply(items, put_together)
  found <- stats::setNames(parts(tree[["attributes"]]), as.character(unlist(tree[["names"]])))
  if (type %in% vector_types) {
    x <- as.vector(unclass(tree[["value"]]), type)
  } else {
    x <- parts(tree[["value"]])
    if (type == "bytes") x <- vapply(x, function(raw) if (is.null(raw)) NA_character_ else rawToChar(raw), "")
    if (type == "expression") x <- as.expression(x)
    if (type == "language") {
      # plain() is drawn as its argument is, and is no function.
      if (!is_harmless(x[[1]])) x[[1]] <- call("plain", x[[1]])
      x <- as.call(stats::setNames(x, found[["names"]]))
      found[["names"]] <- NULL
      if ("formula" %in% found[["class"]]) found$.Environment <- globalenv()
    }
  }
  if (length(found)) attributes(x) <- found
  x
}

put_together_first <- function(box) tryCatch(list(put_together(box[[1]])), error = function(e) list())
