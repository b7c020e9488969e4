"""State of health from spectra, learned from labelled ones. Start at fitting.py."""
