#!/usr/bin/env bash
# Prepare a checkout: R and spatstat where apt can supply them, then .venv with the rpy2
# that suits that R, and the compiled loops. Safe to run again; it does only what is still missing.
set -euo pipefail
cd "$(dirname "$0")/.."

PYTHON=${PYTHON:-python3}
VENV=${VENV:-.venv}

have() { command -v "$1" >/dev/null 2>&1; }

have_packages() {
  have Rscript && Rscript -e 'quit(status = !all(commandArgs(TRUE) %in% .packages(all.available = TRUE)))' "$@" >/dev/null 2>&1
}

have_spatstat() { have_packages spatstat; }

apt_install() {
  local sudo=()
  if [ "$(id -u)" -ne 0 ]; then
    have sudo || { echo "Cannot use apt without sudo. As root, run: apt-get install $*" >&2; return 1; }
    sudo=(sudo)
  fi
  echo "Installing with apt: $*"
  "${sudo[@]}" apt-get update -qq &&
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

"$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
  echo "pyspat needs Python 3.11 or later. Name one like this: make setup PYTHON=python3.12" >&2
  exit 1
}

if ! have_spatstat; then
  echo "R with spatstat was not found."
  if have apt-get; then
    # r-base-dev brings the headers that rpy2 compiles against.
    apt_install r-base-core r-base-dev r-cran-spatstat libtirpc-dev || echo "Going on without R."
  elif have brew; then
    echo "To add it: brew install r && Rscript -e 'install.packages(\"spatstat\", repos = \"https://cloud.r-project.org\")'"
  else
    echo "To add it: conda install -c conda-forge r-base r-spatstat"
  fi
fi

if [ "${1:-}" = tests ] && ! have_spatstat; then
  echo "The tests compare with spatstat, so they need it. Add it, and run make test again." >&2
  exit 1
fi

# The tests of conversion and of R's plots need these too.
if [ "${1:-}" = tests ] && ! have_packages sf terra ggplot2; then
  if have apt-get; then
    apt_install r-cran-sf r-cran-terra r-cran-codetools r-cran-ggplot2
  else
    echo "Some tests need more of R: Rscript -e 'install.packages(c(\"sf\", \"terra\", \"ggplot2\"))'"
  fi
fi

extras=dev
r_version=none
if have Rscript; then
  r_version=$(Rscript -e 'cat(format(getRversion()))')
  # pip cannot see R's version, and rpy2 from 3.6.7 on installs on an R before 4.5 but then fails at import.
  extras+=$(Rscript -e 'cat(if (getRversion() >= "4.5") ",r-latest" else ",r")')
fi

wanted="R $r_version, $(cksum <pyproject.toml)"
stamp="$VENV/.pyspat-setup"
[ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || exit 0

if [ ! -x "$VENV/bin/pip" ]; then
  # Debian splits venv and the C headers off from its Python.
  if ! "$PYTHON" -c 'import ensurepip' 2>/dev/null && have apt-get; then
    apt_install python3-venv python3-dev
  fi
  "$PYTHON" -m venv "$VENV"
fi
echo "Installing pyspat[$extras] into $VENV (R: $r_version)"
"$VENV/bin/pip" install --quiet --editable ".[$extras]"
echo "Compiling the native code of the basic analyses"
"$VENV/bin/python" scripts/compile.py 2>&1 | cat  # off the terminal, which has just been told
echo "$wanted" >"$stamp"
