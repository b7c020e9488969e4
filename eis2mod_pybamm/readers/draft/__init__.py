"""From a folder of raw files to a commented campaign."""
