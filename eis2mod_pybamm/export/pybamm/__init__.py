"""A cell model as a PyBaMM model and its parameter set."""
