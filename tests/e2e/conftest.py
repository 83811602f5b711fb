import os

import pytest

pytest.register_assert_rewrite("harness")

from harness.network import Network  # noqa: E402


@pytest.fixture
def net():
    """Makes namespaces and processes, and removes them all afterwards."""
    if os.geteuid() != 0:
        pytest.skip("making network namespaces needs root")
    network = Network()
    with network.cleanup:
        yield network
