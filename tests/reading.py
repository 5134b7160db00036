from qground.workflows.task import Task


def read_job(source, *, methods=None, overrides=None, seed=None):
    """Validate an input as every workflow does."""
    return Task("solve", source, methods, seed, overrides or {}).job
