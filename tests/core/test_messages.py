import copy
import pickle
import warnings

import pytest

import pyspat as ps
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython, Message, Option, OptionError, message_of
from pyspat.core._parallel import run_tasks
from pyspat.core._warnings import warn

LAYER, SKIP = Option("layer", "trees"), Option("skip")
ADVICE = Message("Column 'x=1': pass ", LAYER, InPython(Message(" or ", SKIP), " or give up"), ".")


def shouted(message):
    return message.for_shell(lambda option: option.name.upper())


def test_a_message_reads_as_python_and_is_spelled_anew_from_its_parts():
    assert ADVICE == "Column 'x=1': pass layer='trees' or skip=."
    assert shouted(ADVICE) == "Column 'x=1': pass LAYER or give up."
    assert OptionError("First. ", ADVICE).options == (LAYER, SKIP)


def test_context_can_be_added_on_either_side():
    assert shouted("In a: " + ADVICE + " Then") == "In a: Column 'x=1': pass LAYER or give up. Then"


@pytest.mark.parametrize("kind", [OptionError, TypeError, KeyError, ps.PyspatWarning])
def test_the_parts_survive_pickling_and_copying(kind):
    for twin in (pickle.loads(pickle.dumps(kind(ADVICE))), copy.deepcopy(kind(ADVICE))):
        assert type(twin) is kind
        assert message_of(twin).parts == ADVICE.parts


def test_other_errors_give_what_they_print():
    assert message_of(OSError(28, "The disk is full")) == "[Errno 28] The disk is full"
    assert message_of(KeyError("No column.")) == "No column."


def test_a_refusal_for_memory_keeps_the_parts():
    with pytest.raises(MemoryError) as raised:
        require_memory(1e30, Message("Reading ", SKIP), Message("Pass ", LAYER))
    assert message_of(raised.value).options == (SKIP, LAYER)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_warnings_keep_the_parts_even_from_other_processes(n_jobs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run_tasks(warn, [ADVICE, ADVICE], n_jobs=n_jobs)
    assert message_of(caught[0].message).parts == ADVICE.parts
