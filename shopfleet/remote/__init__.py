"""The client side of a running system."""
