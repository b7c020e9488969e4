"""Life: laws of fade, their fit to check-ups, and runs of a cell or a pack over years.

terms.py holds the law's shapes and priors, law.py its arithmetic, and fitting.py the fit. For a
life, strides.py marches through the years: period.py runs the pack, counting.py turns its traces
into stress, a `Fade` ages the cells, and skipping.py finds the next period's start. One cell runs
as a pack of one.
"""
