"""The rules that act on offers before a clearing, and on payments after it."""
