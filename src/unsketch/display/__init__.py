"""Text that is safe to show: without secrets, without effects, and in the caller's terms."""
