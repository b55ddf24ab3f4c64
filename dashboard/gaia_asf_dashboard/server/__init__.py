"""The web server, and each visitor's page."""
