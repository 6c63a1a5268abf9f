"""Covariates by formula. A formula is saved with its model, so it may hold nothing but sums."""

from __future__ import annotations

import ast
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._checks import suggestion
from pyspat.core._words import listed_briefly

_FUNCTIONS = {"C", "I", "bs", "cc", "center", "cr", "cs", "exp", "log", "log10", "log2", "poly"}
_FUNCTIONS |= {"scale", "Treatment", "Sum"}
_OF_NUMPY = {"abs", "cos", "exp", "log", "log10", "log1p", "log2", "maximum", "minimum", "pi"}
_OF_NUMPY |= {"sin", "sqrt"}
_OF_MODULES = {"np": _OF_NUMPY, "contr": {"treatment", "sum", "helmert", "diff", "poly"}}
_ARITHMETIC = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Constant, ast.Name)
_ARITHMETIC_PARTS = (ast.operator, ast.unaryop, ast.cmpop, ast.Load, ast.keyword, ast.List)
_SET_BOUNDS = " Give the spline a lower_bound= and an upper_bound= that cover new replicates too."


def covariates_of(
    formula: str, table: pd.DataFrame, fitted: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A column of numbers for each effect, and the term that each belongs to.

    ``fitted`` is the table that fixed the categories, centres and knots, if it is another.
    """
    from formulaic.errors import DataMismatchWarning, FormulaicError

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            matrix = _matrix(formula, table if fitted is None else fitted, table)
    except DataMismatchWarning as error:
        raise ValueError(
            f"The formula {formula!r} meets a category that the fitted replicates lacked, so its "
            f"effect is unknown. Leave those replicates out, or fit with them. ({error})"
        ) from None
    except (FormulaicError, SyntaxError) as error:
        cure = _SET_BOUNDS if fitted is not None and "bound" in str(error) else ""
        raise ValueError(f"The formula {formula!r} cannot be used: {error}{cure}") from error
    terms = {
        position: str(term)
        for term, positions in matrix.model_spec.term_indices.items()
        for position in positions
        if term.degree > 0
    }
    if not terms or len(terms) == matrix.shape[1]:
        raise ValueError(
            f"The formula {formula!r} needs a covariate and the intercept, which is the baseline. "
            "Write it like '~ weekend + rain'."
        )
    names = [str(name) for name in matrix.columns[list(terms)]]
    values = matrix.to_numpy(dtype=np.float64)[:, list(terms)]
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise ValueError(
            f"The covariate {names[column]} is {values[row, column]} in replicate "
            f"{table.index[row]}. Mend it, or leave that replicate out."
        )
    return pd.DataFrame(values, columns=names), tuple(terms.values())


def _matrix(text: str, fitted: pd.DataFrame, table: pd.DataFrame) -> Any:
    import formulaic

    formula: Any = formulaic.Formula(text)
    if not isinstance(formula, formulaic.SimpleFormula):
        raise ValueError(f"The formula {text!r} may have only a right side, as in '~ rain'.")
    names: set[str] = set()
    labels: set[str] = set()
    for factor in (factor for term in formula for factor in term.factors):
        if factor.eval_method is factor.EvalMethod.PYTHON:
            names |= (used := _names_in(factor.expr))
            labels |= used if factor.expr.startswith("C(") else set()
        elif factor.eval_method is factor.EvalMethod.LOOKUP:
            names.add(factor.expr)
    own = _columns(fitted, names, labels)
    matrix = formula.get_model_matrix(own, context={}, na_action="ignore")
    if table is fitted:
        return matrix
    other = _columns(table, names, labels)
    for name in names:
        if pd.api.types.is_numeric_dtype(own[name]) != pd.api.types.is_numeric_dtype(other[name]):
            raise ValueError(
                f"The covariate {name!r} holds {table[name].dtype}, but it was fitted as "
                f"{fitted[name].dtype}. Convert it."
            )
    return matrix.model_spec.get_model_matrix(other, context={})


def _names_in(code: str) -> set[str]:
    """The columns that an expression uses. Anything but calculation is refused."""
    quoted = re.findall(r"`([^`]*)`", code)
    tree = ast.parse(re.sub(r"`[^`]*`", "0", code).strip(), mode="eval")
    names, known = set(quoted), set()
    for node in ast.walk(tree):  # a node comes before its parts
        if isinstance(node, ast.Call):
            called = node.func
            allowed = isinstance(called, ast.Attribute) or getattr(called, "id", 0) in _FUNCTIONS
            known.add(called)
        elif isinstance(node, ast.Attribute):
            allowed = node.attr in _OF_MODULES.get(getattr(node.value, "id", ""), ())
            known.add(node.value)
        else:
            allowed = isinstance(node, _ARITHMETIC + _ARITHMETIC_PARTS)
        if not allowed or re.search(r"[\"'\\#]", "".join(quoted)):
            raise ValueError(
                f"A formula cannot use {code!r}, since it may hold only arithmetic and the "
                f"functions {', '.join(sorted(_FUNCTIONS))} and np."
                f"{', np.'.join(sorted(_OF_NUMPY))}. Put the values in a column of the table, and "
                "name that."
            )
        is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert)
        if is_negation and not isinstance(getattr(node, "operand", None), ast.Compare):
            raise ValueError(
                f"A formula cannot use ~ as in {code!r}, since True and False count as 1 and 0. "
                "Write I(1 - x) for the opposite of x."
            )
        if isinstance(node, ast.Name) and node not in known:
            names.add(node.id)
    return names - {"Treatment", "Sum"}


def _columns(table: pd.DataFrame, names: set[str], labels: set[str]) -> pd.DataFrame:
    """The columns in the types that formulaic understands.

    Whole numbers could overflow, so they stay whole only as ``labels`` of categories.
    """
    columns = {}
    for name in sorted(names):
        column = column_of(table, name, "covariate")
        if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
            raise ValueError(
                f"The covariate {name!r} holds dates or durations. Add a column of numbers or "
                "labels made from it, such as the day of the year, and use that."
            )
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.cat.remove_unused_categories()
        elif pd.api.types.is_numeric_dtype(column := column.infer_objects()):
            is_whole = column.dtype.kind in ("biu" if name in labels else "b")
            column = column.astype(np.int64 if is_whole else np.float64)
        else:
            column = column.astype(object)
            _refuse_numbers_among_text(name, column)
        columns[name] = column.reset_index(drop=True)
    return pd.DataFrame(columns, index=range(len(table)))


def _refuse_numbers_among_text(name: str, column: pd.Series) -> None:
    """One "T" for a trace of rain would give every amount an effect of its own."""
    values = pd.Series(column.unique())
    is_number = pd.to_numeric(values, errors="coerce").notna()
    if is_number.sum() > max(5, len(values) / 2):
        odd = listed_briefly(values[~is_number].tolist(), 3) or "none but numbers"
        raise ValueError(
            f"The covariate {name!r} is text, though most of its values are numbers (the others: "
            f"{odd}). Convert it to numbers, or to the dtype 'category' if they are labels."
        )


def column_of(table: pd.DataFrame, name: Any, role: str) -> pd.Series:
    """A column, or the index by its name, without missing values."""
    if name in table.columns:
        column = table[name]
    elif name in table.index.names:
        column = pd.Series(table.index.get_level_values(name), table.index)
    else:
        columns = list(table.columns)
        found = f"They have {listed_briefly(columns)}." if columns else "They have no columns."
        raise ValueError(
            f"The {role} {name!r} is not a column of the replicates.{suggestion(name, columns)} "
            f"{found} Pass a Hyperframe or DataFrame with a row for each replicate."
        )
    missing = column.isna().to_numpy()
    if missing.any():
        raise ValueError(
            f"The {role} {name!r} is missing for {missing.sum()} of the {len(table)} replicates "
            f"(first: {table.index[missing.argmax()]}). Fill it in, or leave those out."
        )
    return column
