"""What building the manual cannot notice. `make docs` runs its examples and checks its links."""

import importlib
import inspect
import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PACKAGES = ("", ".simulate", ".datasets", ".groups", ".replicated", ".marks", ".cox")


def test_the_reference_lists_each_public_function_and_class_once():
    listed = []
    for page in DOCS.glob("reference/*.rst"):
        for section in page.read_text(encoding="utf-8").split(".. currentmodule:: ")[1:]:
            names = re.findall(r"^   (\w+)$", section, re.MULTILINE)
            listed += [f"{section.split()[0]}.{name}" for name in names]
    public = [
        f"{module.__name__}.{name}"
        for module in (importlib.import_module(f"pyspat{package}") for package in PACKAGES)
        for name in module.__all__
        if inspect.isclass(getattr(module, name)) or inspect.isfunction(getattr(module, name))
    ]
    assert sorted(listed) == sorted(public)
