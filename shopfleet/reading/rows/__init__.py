"""Stage 3 decides which rows are open work, and joins orders to their routings."""
