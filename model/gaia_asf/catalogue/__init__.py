"""From a file or an archive to one schema, per-source residuals and summaries."""
