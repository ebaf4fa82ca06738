"""Stage 4: which rows are open work, and how orders are joined to their routings."""
