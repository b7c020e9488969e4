"""From a campaign to a cell model, and its calibration."""
