# Run by Rscript before R is embedded: one tab-separated fact a line.
say <- function(key, value) cat("\npyspat\t", key, "\t", format(value), "\n", sep = "")

say("home", R.home())
say("R", getRversion())
say("shared", .Platform$OS.type == "windows" || length(Sys.glob(file.path(R.home("lib"), "libR.*"))) > 0)
for (name in c("spatstat", "spatstat.explore", "spatstat.data", "GET")) {
  if (nzchar(system.file(package = name))) say(name, utils::packageDescription(name)$Version)
}
