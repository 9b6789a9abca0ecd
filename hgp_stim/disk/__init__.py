"""Reading a user's file as text, and writing one without losing another."""
