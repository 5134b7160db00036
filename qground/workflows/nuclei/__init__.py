"""Moving the nuclei: `relax` and `dynamics`."""
