"""Random matrices, and their products with chunked matrices."""

from rpbench.projectors.base import PROJECTORS, Draw, Guide, Projector
from rpbench.projectors.products import project_symmetric

__all__ = ["PROJECTORS", "Draw", "Guide", "Projector", "project_symmetric"]
