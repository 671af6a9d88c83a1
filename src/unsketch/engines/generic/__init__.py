"""Any other ADBC or DB-API connection."""
