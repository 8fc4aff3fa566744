"""Families: a generator or a file in, a problem out."""

from rpbench.families.base import FAMILIES, Family, Instance, Rounding
from rpbench.families.detection import detect

__all__ = ["FAMILIES", "Family", "Instance", "Rounding", "detect"]
