"""Sketches of Spark DataFrames. Rows stay on the executors, and only sketches travel.

This needs the ``spark`` extra and Java 17, and unsketch must be installed on the executors.
"""

from unsketch.spark.comparing import diff
from unsketch.spark.sketching import merge, sketch, sketch_by

__all__ = ["diff", "merge", "sketch", "sketch_by"]
