"""Go (2018): trade in whales, salmon and killer whales, and the Great Salt Lake."""
