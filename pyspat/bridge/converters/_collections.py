"""Lists, ``solist`` and its kin, and ``hyperframe``.

=======================================================  ====================
R                                                        Python
=======================================================  ====================
list without names                                       list
list with distinct names                                 dict
any other list; ``solist``, ``anylist``, ``splitppp``..  NamedList
``hyperframe``                                           Hyperframe
=======================================================  ====================
"""

from __future__ import annotations

from typing import Any

import pandas as pd

from pyspat.bridge import _convert, _sexp
from pyspat.bridge._convert import reads, reads_type, writes
from pyspat.bridge._handle import RObject
from pyspat.bridge._session import session
from pyspat.bridge._sexp import Unsupported, View, strings
from pyspat.bridge.converters._extras import assemble, read_all, read_extras, write_all
from pyspat.bridge.converters._frames import frame_from_r, frame_to_r
from pyspat.bridge.converters._vectors import factor_to_r
from pyspat.core import Hyperframe, NamedList
from pyspat.core._base import object_array

LIST_CLASSES = {"list", "listof", "anylist", "solist", "ppplist", "imlist", "splitppp", "timed"}
_FIELDS = ["nvars", "ncases", "vname", "vtype", "vclass", "df", "hyperatoms", "hypercolumns"]
_COLUMN_KINDS = ["dfcolumn", "hypercolumn", "hyperatom"]


class RList(list[Any]):
    """A list from R. It goes back as one, where another list of numbers would be a vector."""


@writes(RList)
def list_to_r(items: RList, memo: dict[int, Any]) -> Any:
    return _sexp.r_list([_convert.write(item, memo) for item in items])


@reads_type("list")
def list_from_r(view: View) -> Any:
    if not LIST_CLASSES.issuperset(view.classes):
        raise Unsupported
    items, names = [_convert.read(item) for item in view.items], view.names
    surplus = read_all(view.attributes, skip=["names"])
    if not surplus and names is None:
        return RList(items)
    if not surplus and names is not None and len(set(names) - {""}) == len(items):
        return dict(zip(names, items, strict=True))
    result = NamedList(items, names)
    result._set(_extras={"attributes": surplus})
    return result


@writes(NamedList)
def named_list_to_r(items: NamedList, memo: dict[int, Any]) -> Any:
    attrs = {} if items.names is None else {"names": strings(items.names)}
    attrs |= write_all(items._extras.get("attributes", {}), memo)
    result = _sexp.r_list([_convert.write(item, memo) for item in items], attrs)
    return result if items._extras else session.helpers["as_object_list"](result)


@writes(Hyperframe)
def hyperframe_to_r(table: Hyperframe, memo: dict[int, Any]) -> Any:
    frame, extras = table._table, table._extras
    names = [str(name) for name in table.columns]
    if names != table.columns:
        raise ValueError(f"The columns of an R hyperframe need text names, not {table.columns}.")
    lists = extras.get("lists", dict.fromkeys(table._object_columns()))
    atoms = {name: _convert.write(frame[name].iloc[0], memo) for name in extras.get("atoms", ())}
    columns = {}
    for name, found in lists.items():
        cells = NamedList(frame[name], found and found["names"])
        if found:
            cells._set(_extras={"attributes": found["attributes"]})
        columns[name] = named_list_to_r(cells, memo)
    kind_of = dict.fromkeys(columns, "hypercolumn") | dict.fromkeys(atoms, "hyperatom")
    kinds = [_COLUMN_KINDS.index(kind_of.get(name, "dfcolumn")) for name in names]
    plain = frame_to_r(frame.drop(columns=[*atoms, *columns]), memo)
    fields = {"nvars": _sexp.integers([len(names)]), "ncases": _sexp.integers([len(frame)])}
    fields |= {"vname": strings(names), "vtype": factor_to_r(kinds, _COLUMN_KINDS), "vclass": None}
    fields |= {"df": plain, "hyperatoms": _sexp.r_list(atoms or [])}
    fields["hypercolumns"] = _sexp.r_list(columns or [])
    fields["vclass"] = session.helpers["column_classes"](
        fields["vname"], plain, fields["hypercolumns"]
    )
    return assemble(["hyperframe", "list"], fields, extras, memo)


@reads(("hyperframe", "list"))
def hyperframe_from_r(view: View) -> Hyperframe:
    fields = view.fields
    count = int(fields["ncases"].floats()[0])
    frame = frame_from_r(fields["df"])
    if len(frame) != count:  # R leaves the data frame empty when every column holds objects
        frame = pd.DataFrame(index=pd.RangeIndex(count))
    empty = [name for name in ("hyperatoms", "hypercolumns") if not fields[name].names]
    atoms = {} if "hyperatoms" in empty else read_all(fields["hyperatoms"].fields)
    cells = {name: [atom] * count for name, atom in atoms.items()}
    lists = {}
    for name, column in ({} if "hypercolumns" in empty else fields["hypercolumns"].fields).items():
        cells[name] = [_convert.read(cell) for cell in column.items]
        lists[name] = {"names": column.names, "attributes": read_all(column.attributes, ["names"])}
    for name, objects in cells.items():
        frame[name] = pd.Series(object_array(objects), dtype=object).set_axis(frame.index)
    verbatim = ["vname", "vtype", "vclass", *empty]
    extras = read_extras(view, _FIELDS, verbatim)
    extras.update(lists=lists, atoms=list(atoms))
    if not fields["df"].items:  # R has several forms of a data frame without columns
        extras["fields"]["df"] = RObject._of(fields["df"].sexp)
    return Hyperframe._unchecked(_table=frame[fields["vname"].strings()], _extras=extras)
