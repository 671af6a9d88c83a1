"""Pictures of results, one kind a module. They need the ``plot`` extra."""
