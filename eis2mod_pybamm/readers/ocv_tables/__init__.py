"""Tables of OCV over SoC: one curve, or one for each temperature."""
