"""Queries of a running system. Nothing here changes what is stored."""
