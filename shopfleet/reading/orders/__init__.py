"""Stage 5: from the rows of a table to validated orders."""
