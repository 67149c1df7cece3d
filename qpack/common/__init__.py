"""What every layer needs: taking arrays and arguments in, text, and replacing a file."""
