"""Pages and plots. It draws results, and no question imports it back."""
