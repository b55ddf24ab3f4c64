"""The catalogue that the Compare and Bad scans views both show."""
