import signal

import pytest

# A job that a shell starts in the background inherits an ignored SIGINT. This comes before the import of Polars,
# whose handler passes the signal on to the one that it found.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("MZPEAK_CACHE", str(tmp_path_factory.mktemp("cache")))
