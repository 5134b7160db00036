"""Where a trial state must vanish: at Dirichlet ends, and at hard walls within the domain."""

import numpy as np

from qground.discretize.discrete import DiscreteProblem, KernelForm
from qground.discretize.mesh import Mesh
from qground.optimize.arrays import Array


def hard_walls(functional: DiscreteProblem, form: KernelForm, states: int) -> Array:
    """The nodes where V - E dwarfs the kinetic term that joins them to their neighbours.

    The grid's own states are negligible there. The lowest diagonal entries of H stand in for E.
    """
    diagonal, potential = form.matrix.diagonal().real, functional.potential - form.offset
    repulsion = 0 if form.quartic is None else 2 * np.abs(form.quartic)
    energy = np.partition(diagonal + repulsion, states - 1)[states - 1]
    return potential - energy > 1e4 * np.abs(diagonal - potential)


def envelope(mesh: Mesh, walls: Array) -> Array:
    """sin(pi (x - a) / (b - a)) between each two neighbouring zeros a and b, and 0 on the walls.

    A Neumann end mirrors the zero before it, and a ring carries its zeros round. With no zero it is 1.
    """
    (start, stop), x = mesh.domain, mesh.nodes
    ends = [end for end, kind in zip(mesh.domain, mesh.boundary, strict=True) if kind == "dirichlet"]
    zeros = np.sort(np.concatenate([x[walls], ends]))
    if not zeros.size:
        return np.ones(x.size)
    if mesh.boundary[0] == "periodic":
        before, after = zeros[-1] - (stop - start), zeros[0] + (stop - start)
    else:
        before, after = 2 * start - zeros[0], 2 * stop - zeros[-1]
    zeros = np.concatenate([[before], zeros, [after]])
    right = np.searchsorted(zeros, x).clip(1, zeros.size - 1)
    a, b = zeros[right - 1], zeros[right]
    nearest = np.minimum(x - a, b - x)  # measured from the nearer zero, to keep its digits
    return np.sin(np.pi * np.divide(nearest, b - a, out=np.zeros(x.size), where=nearest > 0))
