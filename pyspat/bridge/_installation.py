"""Looking R over from outside, since a broken R can end the process that embeds it."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

OLDEST_R = (4, 2)
_REPOSITORY = 'repos = "https://cloud.r-project.org"'
_CONDA = "conda install -c conda-forge r-base r-spatstat"


@dataclass(frozen=True)
class Installation:
    """What was found. ``problems`` holds each obstacle to starting R, with its cure."""

    r_home: str | None = None
    r_version: str | None = None
    rpy2_version: str | None = None
    packages: dict[str, str] = field(default_factory=dict)
    problems: tuple[str, ...] = ()
    # Whether someone meant R to be used here, so that its failure deserves a warning.
    expected: bool = False


def scripts_folder() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / "r_scripts"
    return in_wheel if in_wheel.is_dir() else package.parent / "r_scripts"


def inspect_installation() -> Installation:
    rpy2 = _version_of("rpy2")
    home = os.environ.get("R_HOME")
    rscript = _find_rscript()
    if rscript is None and not home:
        problems = [f"R was not found on the PATH. Install it with: {_install_r()}"]
        return Installation(rpy2_version=rpy2, problems=(*problems, *rpy2_problems(None, rpy2)))
    if rscript is None:
        problem = (
            f"R_HOME is {home!r}, but there is no R in that folder. Unset R_HOME, or set it to "
            "the folder that `R RHOME` prints without it."
        )
        return Installation(rpy2_version=rpy2, problems=(problem,), expected=True)
    try:
        found = _ask(rscript)
    except (OSError, subprocess.SubprocessError) as error:
        words = (getattr(error, "stderr", None) or str(error)).strip()
        reinstall = _apt("--reinstall r-base-core") if _has_r_from_apt() else _install_r()
        problem = (
            f"{rscript} does not run ({words}). If `Rscript --vanilla -e 1` does, mend your "
            f".Rprofile or .Renviron. If not, reinstall R with: {reinstall}"
        )
        return Installation(rpy2_version=rpy2, problems=(problem,), expected=True)
    home, version, shared = (found.pop(key, "") for key in ("home", "R", "shared"))
    problems = rpy2_problems(version, rpy2, _version_of("rpy2-rinterface"))
    if _numbers(version) < OLDEST_R:
        # The system's own package manager would only offer the same R again.
        problems = [f"R {version} is too old: pyspat needs 4.2 or later. Get one with: {_CONDA}"]
    if shared != "TRUE":
        problems.append(
            "This R has no shared library to embed. Build it with --enable-R-shlib, or install "
            f"another with: {_install_r()}"
        )
    if "spatstat" not in found:
        problems.append(f"R has no spatstat. Install it with: {install_package('spatstat')}")
    return Installation(home, version, rpy2, found, tuple(problems), expected=True)


def rpy2_problems(
    r_version: str | None, rpy2_version: str | None, rinterface_version: str | None = None
) -> list[str]:
    """From 3.6 on, the part of rpy2 that loads R is the distribution rpy2-rinterface."""
    cure = install_rpy2(r_version)
    if rpy2_version is None:
        return [f"rpy2 is not installed. Once R is there, run: {cure}"]
    if _numbers(rpy2_version) < (3, 5, 17):
        return [f"rpy2 {rpy2_version} is too old: pyspat needs 3.5.17 or later. Run: {cure}"]
    if r_version and _numbers(r_version) < (4, 5):
        if _numbers(rpy2_version) >= (3, 6, 7):
            return [f"rpy2 {rpy2_version} needs R 4.5, and this is R {r_version}. Run: {cure}"]
        if _numbers(rpy2_version) >= (3, 6) and _numbers(rinterface_version or "") >= (3, 6, 6):
            part = f"rpy2's part rpy2-rinterface {rinterface_version}"
            return [f"{part} needs R 4.5, and this is R {r_version}. Run: {cure}"]
    return []


def loading_problem(r_version: str | None, error: str) -> str:
    fault = f"rpy2 does not load with R {r_version} ({error})."
    if re.search(r"version \W(CXXABI|GLIBCXX|GCC|GOMP|GFORTRAN)_[\d.]+\W not found", error):
        return (
            f"{fault} This Python has loaded an older system library than R needs, as happens when "
            "R comes from conda and Python does not. Install Python and pyspat in R's environment, "
            "starting with: conda install -c conda-forge python pip"
        )
    return f"{fault} Run: {install_rpy2(r_version)}"


def install_rpy2(r_version: str | None) -> str:
    recent = r_version is not None and _numbers(r_version) >= (4, 5)
    # The `python` on the PATH may be another than the one that runs, as in a notebook.
    python = f'"{sys.executable}"' if os.name == "nt" else shlex.quote(sys.executable)
    # rpy2 3.6 is three distributions, and a wheel in pip's cache may be built for another R.
    return (
        f"{python} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && {python} -m pip "
        f'install --no-cache-dir "{"rpy2>=3.6.7" if recent else "rpy2>=3.5.17,<3.6"}"'
    )


def install_package(name: str) -> str:
    if name == "spatstat" and _has_r_from_apt():
        return _apt("r-cran-spatstat")
    # Rscript cannot ask whether to make a personal library, and the system's is seldom writable.
    return (
        'Rscript -e \'own <- Sys.getenv("R_LIBS_USER"); '
        "dir.create(own, FALSE, TRUE); .libPaths(c(own, .libPaths())); "
        f'install.packages("{name}", {_REPOSITORY})\''
    )


def _has_r_from_apt() -> bool:
    """Another R, such as conda's, does not see what apt installs."""
    rscript = _find_rscript() or ""
    return bool(shutil.which("apt-get")) and rscript.startswith(
        ("/usr/bin/", "/bin/", "/usr/lib/R/")
    )


def _find_rscript() -> str | None:
    home = os.environ.get("R_HOME")
    return shutil.which("Rscript", path=os.path.join(home, "bin") if home else None)


def _apt(packages: str) -> str:
    sudo = "sudo " if os.geteuid() != 0 else ""  # containers run as root, and have no sudo
    return f"{sudo}apt-get update && {sudo}apt-get install {packages}"


def _install_r() -> str:
    if shutil.which("apt-get"):
        return _apt("r-base-core r-base-dev r-cran-spatstat libtirpc-dev")
    if shutil.which("brew"):
        return f"brew install r && {install_package('spatstat')}"
    return _CONDA


def _ask(rscript: str) -> dict[str, str]:
    command = [rscript, str(scripts_folder() / "inspect.R")]
    output = subprocess.run(
        command, capture_output=True, text=True, errors="replace", check=True, timeout=120
    ).stdout
    rows = [line.split("\t") for line in output.splitlines() if line.startswith("pyspat\t")]
    return {key: value for _, key, value in rows}


def _version_of(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".") if part.isdigit())
