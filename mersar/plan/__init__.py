"""What an engine needs: the timing, the first tree and the exact queue."""
