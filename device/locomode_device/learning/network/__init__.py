"""The network and its training. Start at `gradient_descent.py`. May import `data`."""
