"""The kernel for shops with people or tools. It anneals one list of all operations, which are placed in that order."""
