import pytest

from netpivot.batch import cluster


@pytest.fixture(scope="module")
def client():
    with cluster.local_cluster(2, 2**32) as client:
        yield client
