"""Packs: every cell of parallel groups in series, and studies over many packs.

stepping.py steps a pack block by block. Threads take blocks from the counters in work_queue.py, and
sums are added in a fixed order, so no number depends on the threads.

A pack brings only what surrounds each cell: the heat from its neighbours and the coolant that
reaches it. Both touch the surface, so a pack takes its surfaces from heat.py. Where they depend on
each other, surfaces.py solves for them. network.py holds what follows from a flow and a step's
length.

A pack's FMU is this same compiled code, so it must keep to what export/translation takes.
"""
