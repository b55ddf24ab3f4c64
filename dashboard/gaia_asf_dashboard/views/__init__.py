"""The views of the page, and the parts that they share."""
