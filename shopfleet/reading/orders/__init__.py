"""Stage 4 turns the rows of a table into validated orders."""
