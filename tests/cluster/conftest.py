"""Real clusters of worker processes, on loopback."""

import pytest

distributed = pytest.importorskip("distributed")


def start_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0", silence_logs="CRITICAL",
    )  # fmt: skip


@pytest.fixture(scope="session")
def client():
    with start_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def doomed():
    """A cluster of a test's own, which it may damage."""
    with start_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client
