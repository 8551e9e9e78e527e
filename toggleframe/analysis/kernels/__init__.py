"""The compiled numeric core. Each module pairs a kernel with the function that feeds it."""
