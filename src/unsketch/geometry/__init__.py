"""How many measurements a set needs, and its nearest point found through a sketch."""

from unsketch.geometry.embedding import EmbeddingSize, embedding_size
from unsketch.geometry.nearest.result import Projection
from unsketch.geometry.planning import Cost, plan
from unsketch.geometry.projection import project
from unsketch.geometry.sets.convex import Custom, L1Ball, NonNegative
from unsketch.geometry.sets.points import Points
from unsketch.geometry.sets.spans import Image, Subspace, Union
from unsketch.geometry.sets.unit import Sparse, Sphere
from unsketch.geometry.transition import measurements_needed
from unsketch.geometry.width import gaussian_width, mean_width

__all__ = [
    "Cost",
    "Custom",
    "EmbeddingSize",
    "Image",
    "L1Ball",
    "NonNegative",
    "Points",
    "Projection",
    "Sparse",
    "Sphere",
    "Subspace",
    "Union",
    "embedding_size",
    "gaussian_width",
    "mean_width",
    "measurements_needed",
    "plan",
    "project",
]
