"""Many runs on an executor: methods over seeds, and levels over the values of input keys."""
