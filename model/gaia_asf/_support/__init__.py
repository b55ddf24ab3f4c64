"""What all the work shares: stamped files, progress and workers."""
