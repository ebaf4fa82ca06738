"""Compile both kernels ahead of time, for example while a Docker image is built."""

from shopfleet_shared.search.loading import load_kernel

load_kernel()
load_kernel(is_staffed=True)
