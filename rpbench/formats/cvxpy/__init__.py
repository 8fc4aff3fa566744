"""CVXPY problems as SDPs and QPs.

CVXPY compiles a problem to: minimise x'Px / 2 + c'x subject to b - Ax in a product of cones.
`compilation` obtains that form and writes a point back, `cones` states each cone by PSD blocks,
and `elimination` replaces entries of x by entries of those blocks.
"""

from rpbench.formats.cvxpy.conversion import from_cvxpy, is_cvxpy_problem, write_back

__all__ = ["from_cvxpy", "is_cvxpy_problem", "write_back"]
