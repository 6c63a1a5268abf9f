# R's plots. They are drawn on "sheets": devices that write to a temporary folder, from which
# Python shows or saves the pages. Outside pyspat's calls, R's graphics behave as they always do.

canvas <- new.env()
canvas$depth <- 0 # how many of pyspat's calls are running
canvas$pages <- 0 # begun during those calls, on any device
canvas$sheets <- list()
canvas$in_notebook <- FALSE
canvas$advised <- FALSE

PAGE_SIZE <- c(7, 7) # R's own default, in inches, so that whatever fits there fits here
PAGE_DPI <- 144

drawing_for_python <- function(code) {
  canvas$depth <- canvas$depth + 1
  on.exit(canvas$depth <- canvas$depth - 1)
  code
}

# purpose is "asked" for a figure that Python waits for, "cell" for what a notebook's cell draws,
# and "nowhere" for what a script draws without saying where it should go.
open_sheet <- function(purpose, format = "png", size = PAGE_SIZE, dpi = PAGE_DPI) {
  folder <- tempfile("pyspat-")
  dir.create(folder)
  name <- if (format == "pdf") "page.pdf" else paste0("page%05d.", format)
  file <- file.path(gsub("%", "%%", folder, fixed = TRUE), name)
  previous <- grDevices::dev.cur()
  open_device(if (purpose == "nowhere") nullfile() else file, format, size, dpi)
  number <- grDevices::dev.cur()
  canvas$sheets[[folder]] <- list(
    purpose = purpose, number = number, device = .Devices[[number]], previous = previous, pages = 0
  )
  folder
}

# cairo needs no screen and knows all of Unicode. On a Mac it needs XQuartz, which few have.
open_device <- function(file, format, size, dpi) {
  cairo <- capabilities("cairo") && !capabilities("aqua")
  if (format == "svg") return(grDevices::svg(file, size[1], size[2]))
  if (format == "pdf") {
    device <- if (cairo) grDevices::cairo_pdf else grDevices::pdf
    return(device(file, size[1], size[2], onefile = TRUE))
  }
  options <- list(file, size[1], size[2], units = "in", res = dpi)
  do.call(grDevices::png, c(options, if (cairo) list(type = "cairo")))
}

# R reuses the number of a device that has been closed.
is_open <- function(sheet) {
  sheet$number %in% grDevices::dev.list() && identical(.Devices[[sheet$number]], sheet$device)
}

current_sheet <- function() {
  is_current <- function(sheet) sheet$number == grDevices::dev.cur() && is_open(sheet)
  Find(function(folder) is_current(canvas$sheets[[folder]]), names(canvas$sheets), right = TRUE)
}

# Returns the number of pages drawn. Their files are complete only now.
close_sheet <- function(folder) {
  sheet <- canvas$sheets[[folder]]
  canvas$sheets[[folder]] <- NULL
  if (is_open(sheet)) {
    was_current <- sheet$number == grDevices::dev.cur()
    grDevices::dev.off(sheet$number)
    if (was_current && sheet$previous %in% grDevices::dev.list()) grDevices::dev.set(sheet$previous)
  }
  sheet$pages
}

sheets_of_cell <- function() as.list(names(Filter(function(sheet) sheet$purpose == "cell", canvas$sheets)))

show_in_notebook <- function() canvas$in_notebook <- TRUE

# Runs before each panel of base graphics, and each page of grid's.
before_drawing <- function() {
  if (canvas$depth == 0) return(invisible())
  grDevices::devAskNewPage(FALSE) # this opens a device if there is none
  canvas$pages <- canvas$pages + 1
  folder <- current_sheet()
  if (is.null(folder)) return(invisible())
  canvas$sheets[[folder]]$pages <- canvas$sheets[[folder]]$pages + 1
  if (canvas$sheets[[folder]]$purpose == "nowhere" && !canvas$advised) {
    canvas$advised <- TRUE
    message(
      "R drew a plot, which a script cannot show. To keep it, make the call within ",
      "`with ps.r.figure(\"name.pdf\"):`, or use the result's .plot()."
    )
  }
}

setHook("before.plot.new", before_drawing)
setHook("before.grid.newpage", before_drawing)

# R opens this device when it has to draw and has none. Its own would leave an Rplots.pdf.
local({
  own <- getOption("device")
  options(device = function(...) {
    if (canvas$depth == 0) return(match.fun(own)(...))
    open_sheet(if (canvas$in_notebook) "cell" else "nowhere")
    invisible()
  })
})

# These are drawn by being printed, which R's prompt does unasked.
is_drawn_by_print <- function(x) inherits(x, c("ggplot", "trellis", "recordedplot"))

has_somewhere_to_draw <- function() {
  if (grDevices::dev.cur() == 1) return(canvas$in_notebook)
  folder <- current_sheet()
  is.null(folder) || canvas$sheets[[folder]]$purpose != "nowhere"
}

as_at_the_prompt <- function(call) {
  before <- canvas$pages
  value <- call
  if (is_drawn_by_print(value) && canvas$pages == before && has_somewhere_to_draw()) print(value)
  value
}

# Without a method of its own, R would take a list for coordinates and complain of their lack.
has_plot <- function(x) {
  is.atomic(x) || is.function(x) || all(c("x", "y") %in% names(x)) || has_method("plot", oldClass(x))
}
