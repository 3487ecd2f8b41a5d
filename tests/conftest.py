import gc
import os

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, and threads of the linear algebra library would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The dashboard's long jobs lower their own priority, and the other tests would starve them. So all start at the lowest.
if hasattr(os, "nice"):
    os.nice(19)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=3000)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EVREL_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_collection_finish():
    # Otherwise every full collection walks all that Streamlit, Plotly and SciPy have imported.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Browser tests first, and in three groups, so that few browsers start; those that share answers in another."""
    items.sort(key=lambda item: "browser" not in item.path.parts)
    for item in items:
        if "browser" in item.path.parts:
            # The beam is the longest, and must not hold up the other pages.
            group = "beam" if "a_beam" in item.name else "rooms" if "workshop" in item.path.name else "pages"
            item.add_marker(pytest.mark.xdist_group(group))
            item.add_marker(pytest.mark.slow)
        elif item.path.stem == "test_packages":
            item.add_marker(pytest.mark.xdist_group("sources"))
        elif item.path.stem in ("test_lessons", "test_teaching", "test_gallery", "test_membership", "test_study_file"):
            item.add_marker(pytest.mark.xdist_group("papers"))
