import gc


def pytest_collection_modifyitems(items):
    """Start with the manuals' examples. They are the slowest, and would end on one core alone."""
    items.sort(key=lambda item: "examples_run" not in item.name)


def pytest_collection_finish():
    """Spare each full garbage collection a walk through all the libraries that the tests import."""
    gc.collect()
    gc.freeze()
