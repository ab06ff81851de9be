"""Next year's advice from a fit: reference points, stock status and catch options."""
