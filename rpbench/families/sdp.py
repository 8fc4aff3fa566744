"""Any SDP, from an SDPA sparse file."""

from dataclasses import replace
from pathlib import Path

from pydantic import Field

from rpbench.families.base import FAMILIES, Family, Instance
from rpbench.problems import Sdp, Shape


@FAMILIES.register
class SdpFile(Family):
    """A semidefinite program in an SDPA sparse file."""

    name = "sdp"
    suffixes = (".dat-s", ".sdpa")

    path: Path = Field(description="an SDPA sparse file")

    def build(self) -> Instance:
        from rpbench.formats.sdpa import read_sdpa

        return Instance(read_sdpa(self.path))

    def shape_of(self, instance: Instance) -> Shape:
        """As in SDPLIB, n counts the diagonal blocks too."""
        assert isinstance(instance.problem, Sdp)
        shape = instance.problem.shape()
        return replace(shape, n=shape.n + len(instance.problem.scalars.c))
