"""Any table in, one schema, any table out."""
