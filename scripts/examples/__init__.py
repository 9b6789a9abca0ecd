"""The example circuits, and the pictures of the manual."""
