"""Optional dependencies, imported at first use."""

import importlib
from types import ModuleType

from unsketch.errors import MissingExtraError

_EXTRAS = {
    "matplotlib": ("Matplotlib", "plot"),
    "deltalake": ("deltalake", "delta"),
    "sklearn": ("scikit-learn", "sklearn"),
    "finufft": ("FINUFFT", "mri"),
    "pyiceberg": ("PyIceberg", "iceberg"),
    "pyspark": ("PySpark", "spark"),
    "pywt": ("PyWavelets", "wavelets"),
}


def require(module: str, extra: tuple[str, str] | None = None) -> ModuleType:
    """Import an optional module, or raise an error that names its install command.

    An engine gives its driver's name and its ``extra`` itself.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(*(extra or _EXTRAS[module.partition(".")[0]])) from error
