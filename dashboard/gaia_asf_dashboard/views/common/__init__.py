"""What every view builds on."""
