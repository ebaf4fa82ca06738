"""Stage 3: which column holds which field, and the values in those columns."""
