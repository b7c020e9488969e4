"""The steps from a table to spectra: its complex values and its sweeps."""
