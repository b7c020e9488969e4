"""From a campaign to a cell model, and its calibration.

Start at build.py. Every method ends in a `CellModel`, and fit/ is the refined method's joint fit.

thermal_fit.py decides which logs count for the thermal values, and what they show. A build runs it
before the joint fit's last round, which starts from its dOCV/dT, and again on the finished model
for the other values.

Three files judge the result. misses.py scores the saved model on each log, contradictions.py
compares tests without a model, and plausibility.py looks for what no cell does. shown.py decides
what `calibrate` may change.
"""
