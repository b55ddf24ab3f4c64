"""One visitor's state and files, and the threads and caches that visitors share."""
