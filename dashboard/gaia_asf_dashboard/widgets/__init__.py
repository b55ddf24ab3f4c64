"""The components that Panel lacks, and the markup that they show."""
