"""The Learn view. The lessons themselves are in lessons/."""
