"""A real Spark on this machine, with two executor processes. Its tests use it too."""

import contextlib
import importlib.util
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

LOOPBACK = "127.0.0.1"


def why_not() -> str | None:
    """What Spark lacks here, if anything."""
    java = Path(os.environ["JAVA_HOME"], "bin", "java") if os.environ.get("JAVA_HOME") else "java"
    try:
        subprocess.run([java, "-version"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return "Spark needs Java 17, which is not installed"
    if importlib.util.find_spec("pyspark") is None:
        return 'PySpark is not installed; add it with: pip install ".[spark]"'
    return None


@contextlib.contextmanager
def local_cluster(folder: Path, settings: dict[str, Any]) -> Iterator[Any]:
    """A session that listens only on the loopback address, with its scratch files in ``folder``."""
    from pyspark.sql import SparkSession

    environment = {
        "PYSPARK_PYTHON": sys.executable,
        "SPARK_LOCAL_IP": LOOPBACK,
        "SPARK_LOCAL_DIRS": str(folder),
    }
    fixed = {
        "spark.driver.host": LOOPBACK,
        "spark.driver.bindAddress": LOOPBACK,
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
    }
    with mock.patch.dict(os.environ, environment):
        builder = SparkSession.builder.master("local-cluster[2,1,1024]")
        with builder.config(map=fixed | settings).getOrCreate() as session:
            yield session
