"""A cell model as C for a microcontroller. Start at build.py.

It prints the cell's step and tables, and joins them with the C in templates/. The filter's algebra
and the search for the limits are written out there, as loops are easier to review than printed
formulas. Both call the printed step for the cell's voltage. The filter's constants come from
bms/filter_settings.py, and tests hold the C to Python's results.
"""
