"""The process's own settings are changed only while some run lasts."""

import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from treecrg.run.guest import SWITCH_SECONDS, tuned_process
from treecrg.run.supervisor import supervise
from treecrg.runtime.budget import Budget


def settings():
    threads = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
    return max(threads, default=1), sys.getswitchinterval()


@pytest.fixture
def before():
    with threadpool_limits(2, user_api="blas"):
        yield settings()


def test_a_run_has_one_blas_thread_and_switches_quickly(before):
    assert supervise(settings, Budget()) == pytest.approx((1, SWITCH_SECONDS))
    assert settings() == before


def test_the_last_of_overlapping_runs_restores_them(before):
    first, second = tuned_process(), tuned_process()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert settings() == pytest.approx((1, SWITCH_SECONDS))
    second.__exit__(None, None, None)
    assert settings() == before
