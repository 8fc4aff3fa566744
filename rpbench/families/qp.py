"""Any QP or LP, from a file."""

from pathlib import Path

from pydantic import Field

from rpbench.families.base import FAMILIES, Family, Instance
from rpbench.formats.mat import read_mat
from rpbench.formats.mps import read_mps
from rpbench.formats.text import suffix


@FAMILIES.register
class QpFile(Family):
    """A quadratic or linear program in a QPS, MPS or MAT file."""

    name = "qp"
    suffixes = (".qps", ".mps", ".mat")

    path: Path = Field(description="a QPS, MPS or MAT file")

    def build(self) -> Instance:
        read = read_mat if suffix(self.path) == ".mat" else read_mps
        return Instance(read(self.path))
