"""A cell model as a Functional Mock-up Unit.

The C is in the repository's fmu/ folder, with our own declarations of the FMI types. native/ serves
a cell and a pack alike, and native/cell and native/pack hold what differs. Give a new variable the
format version as its `since`, which puts its value reference after the released ones.
"""
