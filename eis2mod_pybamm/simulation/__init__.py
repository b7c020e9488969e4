"""The compiled stepper, test profiles, validation and packs."""
