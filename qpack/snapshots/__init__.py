"""Delta snapshots of a game's world."""
