"""Pools of 1, 2 and 4 workers, and programs of their own for what lasts from run to run."""

import pytest
from runtime.programs import Programs

import shmcontract as sc


@pytest.fixture(scope="session")
def _pools(runtimes):
    with sc.Runtime(4, grain=1) as four, sc.Runtime(2):
        yield {1: runtimes[1], 2: runtimes[2], 4: four}


@pytest.fixture(params=[1, 2, 4], ids="{} workers".format)
def runtime(request, _pools):
    with _pools[request.param] as entered:
        yield entered


@pytest.fixture
def programs(tmp_path):
    started = Programs(tmp_path)
    yield started
    started.check_and_clean_up()
