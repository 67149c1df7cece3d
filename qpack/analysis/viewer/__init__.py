"""The page that ``qpack view`` writes."""
