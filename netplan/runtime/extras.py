"""Packages that are too heavy, or too rarely needed, to be installed for everyone."""

import sys
from importlib import import_module
from typing import Any

from netplan.runtime.errors import InputError

# The extra of netplan that installs each package.
_EXTRAS = {
    "osmium": "gis",
    "rasterio": "gis",
    "pyarrow": "parquet",
    "h5py": "omx",
    "distributed": "dask",
    "cloudpickle": "dask",
}


def optional(module: str, purpose: str) -> Any:
    """Import `module`, or say that `purpose` needs it and how to install it."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise InputError(
            f'{purpose} needs {package}. In the netplan checkout, run: {python} -m pip install ".[{_EXTRAS[package]}]"'
        ) from None


def reader(module: str, file: str) -> Any:
    """Import the optional `module` that reads `file`."""
    return optional(module, f"{file}: reading it")
