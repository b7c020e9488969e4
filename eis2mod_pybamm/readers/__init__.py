"""Files to spectra, logs and campaigns. Encodings, units, signs and vendors end here.

formats/ turns each kind of file into tables, and tables/ finds their columns' roles and units.
series/, impedance/ and ocv_tables/ turn those into logs, spectra and curves. labels/ reads the
temperatures in names, and draft/ is `eis2mod init`. kept_back.py finds a campaign's [[validate]]
logs.
"""
