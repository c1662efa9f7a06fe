"""Many points at once: those within one ball share the walks from its sphere."""
