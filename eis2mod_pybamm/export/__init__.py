"""A cell model in PyBaMM, CasADi, an FMU or Modelica."""
