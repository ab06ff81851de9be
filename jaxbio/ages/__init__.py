"""Age structure: for any species of a GEEM, and alone as a statistical catch-at-age model."""
