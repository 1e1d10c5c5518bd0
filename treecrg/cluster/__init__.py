"""Dask: the only importer of dask.distributed, which is an extra."""

import importlib.util

from treecrg.errors import InputError

if importlib.util.find_spec("distributed") is None:
    raise InputError("a scheduler needs the package distributed; run `pip install distributed`")

from treecrg.cluster.host import hosting, run_spread

__all__ = ["hosting", "run_spread"]
