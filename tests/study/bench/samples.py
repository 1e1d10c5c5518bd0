"""Small suites, and runs made up without a solver."""

import functools

from treecrg.run.settings import Settings
from treecrg.study.bench.instance import Instance
from treecrg.study.bench.job import Job, Run

SUITE = """\
[settings]
preset = "paper"
time_limit = 30
workers = 1

[methods]
whole = { method = "monolithic" }
lshaped = { method = "lshaped" }

[[instances]]
problem = "stable-set"
topology = ["star", "path"]
coupling = 2
blocks = 4
nodes = 6
"""


@functools.cache
def instance(problem="stable-set", topology="star", coupling=4, **others):
    arguments = {"topology": topology, "coupling": coupling, "blocks": 4, "nodes": 10}
    return Instance.generated(problem, arguments | others)


def job(method="vertex", on=None, **settings):
    """The method's name is that of an encoding or a baseline."""
    chosen = {"method": method}
    if method not in ("monolithic", "lshaped", "scenario"):
        chosen = {"method": "crg", "encoding": method}
    defaults = {"preset": "paper", "workers": 1, "time_limit": 100}
    return Job(instance=on or instance(), method=method, settings=Settings(**defaults | chosen | settings))


def made_up(method="vertex", on=None, status="optimal", seconds=1.0, **fields):
    return Run(job=job(method, on), status=status, seconds=seconds, **fields)
