"""A cell model as a Functional Mock-up Unit."""
