"""Stage 2 decides which column holds which field, and parses the values in those columns."""
