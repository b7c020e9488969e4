"""One table reader for every format: headers, units, numbers and times."""
