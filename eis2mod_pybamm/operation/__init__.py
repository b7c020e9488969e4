"""How a cell or a pack is driven: the search for its current, the BMS, and experiments.

It knows no cell and no pack. Both simulation/driven_kernel.py and pack/stepping.py step under the
trial current of control.py, and note with limits.py how far their cells are past each limit. The
search then accepts the trial or aims at another. means.py integrates a long row, and endings.py
cuts the row in which an experiment's step ends. steps.py reads PyBaMM's steps, and experiment.py
turns them into rows for any `System`.
"""
