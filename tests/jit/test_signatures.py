"""`treecrg compile` reaches every kernel. That it has the types of every call is checked in conftest.py."""

import json

from tests.kernel_record import ADVICE, all_kernels, fits, recorded
from treecrg.jit.cache.signatures import calls_in, line_of


def test_every_kernel_is_recorded_or_is_called_by_one_that_is():
    kernels, reached = all_kernels(), {json.loads(line)[0] for line in recorded()}
    callers = [kernels[name].dispatcher.py_func for name in reached & kernels.keys()]
    called = {id(caller.__globals__.get(name)) for caller in callers for name in caller.__code__.co_names}
    missed = [name for name in kernels.keys() - reached if id(kernels[name].dispatcher) not in called]
    assert len(kernels) > 10
    assert not missed, f"`treecrg compile` does not reach {missed}; {ADVICE}"


def test_every_record_fits_its_kernel_and_reads_back():
    for line in recorded():
        assert fits(line), f"{json.loads(line)[0]} has changed; {ADVICE}"
        assert {line_of(kernel.name, signature) for kernel, signature in calls_in(line)} == {line}
