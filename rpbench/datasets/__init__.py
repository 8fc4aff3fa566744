"""Public instances by name: found on this machine, or else downloaded and checked."""

from rpbench.datasets.lookup import find, locate

__all__ = ["find", "locate"]
