"""TopK: a Count-Sketch whose signs spell the key."""
