"""Opens a PyPSA network from its files, offline and without PyPSA's messages."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from scenarios.errors import ScenarioError, missing_extra
from scenarios.readers.pypsa.csv_folder import copy_clean, remove_marks
from scenarios.readers.text import check_size


@contextmanager
def quiet_pypsa() -> Iterator[tuple[Any, list[logging.LogRecord]]]:
    """Yield the `pypsa` module, and a list that collects what it logs inside the block.

    This also stops PyPSA from looking for updates online and from configuring logging.
    """
    try:
        import pypsa
    except ImportError:
        raise missing_extra("pypsa", "Reading a PyPSA network") from None
    # PyPSA does not configure the root logger if that already has a handler.
    log = BufferingHandler(capacity=2**31)
    logging.root.addHandler(log)
    try:
        with (
            warnings.catch_warnings(),
            pypsa.option_context("general.allow_network_requests", False),
        ):
            warnings.simplefilter("ignore", FutureWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            yield pypsa, log.buffer
    finally:
        logging.root.removeHandler(log)


def open_network(pypsa: Any, path: Path) -> tuple[Any, list[str]]:
    """Give the network in a CSV folder or netCDF file, and notes on how it was read."""
    network, notes = pypsa.Network(), []
    try:
        if path.is_dir():
            with tempfile.TemporaryDirectory() as clean:
                notes = copy_clean(network, path, Path(clean))
                network.import_from_csv_folder(clean)
            remove_marks(network)
        else:
            _import_netcdf(network, path)
    except ScenarioError:
        raise
    except Exception as error:  # PyPSA passes on whatever pandas or netCDF4 raises.
        raise ScenarioError(
            f"{path}: PyPSA cannot read this network ({error}). Export it again from PyPSA."
        ) from None
    return network, notes


def _import_netcdf(network: Any, path: Path) -> None:
    import xarray

    with xarray.open_dataset(path, engine="netcdf4") as dataset:
        check_size(path, dataset.nbytes)
        network.import_from_netcdf(dataset)
