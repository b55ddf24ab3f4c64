"""What all the work shares: stamped files, progress, workers and late imports."""
