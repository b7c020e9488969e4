"""Packs: every cell of parallel groups in series, and studies over many packs."""
