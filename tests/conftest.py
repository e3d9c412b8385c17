import os

# Small matrices gain nothing from BLAS threads, which spin while they wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from gnuradio.dispersive import _kernels
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
# `./run test --hypothesis-profile=fresh -m hypothesis` draws other examples each time.
settings.register_profile("fresh", derandomize=False, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "sanitize: runs in `./run test --sanitize`")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "simd_target" in item.fixturenames:
            item.add_marker("sanitize")


@pytest.fixture(params=_kernels.simd_targets())
def simd_target(request):
    """Runs a test on every SIMD target of this machine, and on the fallback."""
    _kernels.use_simd_target(request.param)
    yield request.param
    _kernels.use_simd_target("")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))
