"""A primal-dual interior-point method that keeps projected constraints as the pair (A_i, P).

The modules, from the outside in:

- `solver`: the component and its options
- `cost`: its predicted time and memory
- `faces`: removal of constraints that leave the problem without an interior
- `hermitian`, `rounds`: removal of the equalities that make X complex, and of inactive
  inequalities, for the solver `constraint-generation`
- `elastic`: a penalty in place of equalities that leave almost no interior
- `rows`: an SDP with only some of its constraints
- `presolve`: removal of directions that the data do not use
- `standard_form`: the SDP as a minimisation over a list of cones
- `start`: starting points
- `central_path`: the main loop, its stopping rules and the final status
- `iteration`: one predictor-corrector step
- `newton`: the Newton system of one iteration
- `factorisation`: the dense or sparse Cholesky factorisation of its Schur matrix
- `cones`: the operations that the method needs from each kind of cone
- `operators`, `schur`, `step_length`: A(X) and A*(y), the Schur matrix and the step, for one block
- `stacked_schur`: the Schur matrix of many small blocks
- `restoration`: reduction of the primal residual after the method has stalled
"""

from rpbench.solvers.ipm.solver import InteriorPoint

__all__ = ["InteriorPoint"]
