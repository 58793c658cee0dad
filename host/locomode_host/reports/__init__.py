"""Shows results: the HTML reports and their plots, and a model's summary. See docs/training.md.

May import `comparison`, `recordings`, `scoring`, and the board's `recognition` and `learning`.
"""
