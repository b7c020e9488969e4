"""Models made fit for a battery management system."""
