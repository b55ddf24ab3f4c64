"""The moving parts of the lessons. Their texts are Markdown files among the assets."""
