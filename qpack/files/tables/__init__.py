"""Tables of poses in text, such as CSV logs."""
