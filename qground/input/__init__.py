"""The input's schema, formulas and tables: text in, Job out."""
