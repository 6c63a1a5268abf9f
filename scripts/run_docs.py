"""Run the code blocks of the README and the manual, and check the links between the pages.

Each page runs in order, in a process and an empty folder of its own. A ``text`` block is output or
a formula. A ``make`` command is not run from here, but must be one that CI runs.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SKIPPED = "A block was skipped: "


def run_page(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "page"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            padding = "\n" * text.count("\n", 0, block.start(2))  # so that errors give the line
            try:
                exec(compile(padding + code, str(page), "exec"), namespace)
            except ConnectionError as error:  # only the loaders of real data raise it
                print(f"{SKIPPED}{error}")
        elif language == "sh" and code.startswith("make "):
            commands = {line.partition("#")[0].strip() for line in code.splitlines()}
            assert commands <= set((ROOT / ".ci/run").read_text().splitlines()), commands
        elif language == "sh":
            subprocess.run(["bash", "-euc", code], check=True)
        elif language not in ("text", "json"):
            raise ValueError(f"A block in {language or 'no language'} cannot be run:\n{code}")


def broken_links(page):
    outside_code = re.sub(r"`[^`]*`", "", prose(page))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", outside_code):
        linked = page.parent / target if target else page
        if not linked.exists():
            yield target
        elif anchor:
            headings = re.findall(r"^#+ (.*)", prose(linked), re.MULTILINE)
            if anchor not in {
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            }:
                yield f"{target}#{anchor}"


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def check(page):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, __file__, "--page", str(page)],
            cwd=folder,
            env=os.environ | {"MPLBACKEND": "Agg", "PATH": path},
            capture_output=True,
            text=True,
        )
    faults = [f"broken link: {link}" for link in broken_links(page)]
    if done.returncode:
        faults.append(done.stderr[-3000:])
    print(
        f"{page.relative_to(ROOT)}: {'FAILED' if faults else 'ok'}", *faults, sep="\n", flush=True
    )
    for line in done.stdout.splitlines():
        if line.startswith(SKIPPED):
            print(line)
    return not faults


if __name__ == "__main__":
    if sys.argv[1:2] == ["--page"]:
        run_page(Path(sys.argv[2]))
    else:
        pages = [Path(name).resolve() for name in sys.argv[1:]]
        with ThreadPoolExecutor(2) as pool:
            passed = list(pool.map(check, pages or [ROOT / "README.md", *ROOT.glob("docs/*.md")]))
        sys.exit(not all(passed))
