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
        return Instance(self._read())

    def shape(self) -> Shape:
        """As in SDPLIB, n counts the diagonal blocks too."""
        sdp = self._read()
        shape = sdp.shape()
        return replace(shape, n=shape.n + len(sdp.scalars.c))

    def _read(self) -> Sdp:
        from rpbench.formats.sdpa import read_sdpa

        sdp = read_sdpa(self.path)
        diagonal = sdp.fixed_diagonal()
        return sdp if diagonal is None else replace(sdp, trace=float(diagonal.sum()))
