"""Check-ups of one cell compared, aged models, and the state of health from spectra."""
