"""Families: a generator or a file in, a problem out."""

from rpbench.families.base import FAMILIES, Family, Instance, Rounding

__all__ = ["FAMILIES", "Family", "Instance", "Rounding"]
