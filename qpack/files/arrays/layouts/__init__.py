"""Arrays as particular tools write them, one module for each tool.

Each has ``recognise(arrays)``, which returns None or what they hold.
"""
