"""Mock catalogues, simulated surveys and single measurements."""
