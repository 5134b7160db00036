"""Methods that are written as one function, `method(problem, rng)`."""
