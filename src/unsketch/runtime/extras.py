"""Optional dependencies, imported at first use."""

import importlib
from types import ModuleType

from unsketch.errors import MissingExtraError

_EXTRAS = {
    "matplotlib": ("Matplotlib", "plot"),
    "deltalake": ("deltalake", "delta"),
    "duckdb": ("DuckDB", "duckdb"),
    "psycopg": ("Psycopg", "postgres"),
    "pyiceberg": ("PyIceberg", "iceberg"),
    "pymysql": ("PyMySQL", "mysql"),
    "pyspark": ("PySpark", "spark"),
    "pywt": ("PyWavelets", "wavelets"),
}


def require(module: str) -> ModuleType:
    """Import an optional module, or raise an error that names its install command."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(*_EXTRAS[module.partition(".")[0]]) from error
