"""The models wired on a kernel, recorded and traced."""
