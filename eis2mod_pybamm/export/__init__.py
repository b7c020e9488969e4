"""A cell model in PyBaMM, CasADi, an FMU or Modelica.

PyBaMM's stock Thevenin and Simscape's blocks have equations of their own, so they get only tables.
There, as in `reduce`, every lag becomes an RC pair, and the result says what that costs.
simscape_tables.py also fits Simscape's tables over current to the cell's step response, and
matlab.py holds MATLAB's syntax.
"""
