"""The questions asked of a platform: size, sweep, check, paper and export."""
