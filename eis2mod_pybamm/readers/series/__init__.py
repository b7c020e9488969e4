"""The steps from a table to a time series: its time, its current and its charge count."""
