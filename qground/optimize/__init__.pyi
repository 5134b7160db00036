from .determinant import logdet as logdet
from .interface import minimize as minimize
from .interface import minimize_scalar as minimize_scalar
from .linear import solve_linear as solve_linear
