"""Projecting the variables."""

from pydantic import Field, field_validator

from rpbench.methods.base import METHODS, Method, Reduction
from rpbench.methods.variables import sdp
from rpbench.problems import Sdp, Shape
from rpbench.projectors import Draw


@METHODS.register
class Variables(Method):
    """Restrict the matrix variable to X = P'YP (Guedes-Ayala et al. 2024)."""

    name = "variables"

    dual_bounds: tuple[float, float] | None = Field(
        None, description="SDP: bounds on the multipliers, which make every projection feasible"
    )
    theory: bool = Field(
        False, description="SDP: measure the distortion and error bound at the reference solution"
    )

    @field_validator("dual_bounds")
    @classmethod
    def _ordered(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds is not None and bounds[0] >= bounds[1]:
            raise ValueError("write [lower, upper] with lower below upper")
        return bounds

    def reduced_shape(self, shape: Shape, k: int) -> Shape:
        return sdp.projected_shape(shape, k)

    def needs_reference(self) -> bool:
        return self.theory

    def sample(self, problem: Sdp, draw: Draw) -> sdp.Projectors:
        return sdp.sample(problem, draw)

    def reduce(self, problem: Sdp, sample: sdp.Projectors) -> Reduction:
        return sdp.project(problem, sample, self.dual_bounds)
