"""Files to spectra, logs and campaigns. Encodings, units, signs and vendors end here."""
