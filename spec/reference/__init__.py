"""A slow, plain implementation that follows the qpack specification section by section."""
