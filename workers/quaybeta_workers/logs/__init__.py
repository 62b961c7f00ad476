"""What a model prints: searched as it comes, and kept only in part."""
