"""The runtimes of the published kinds and of their variants, and the signal processing that they share.

They need only numpy, except that `deep.py` imports onnxruntime on first use. See docs/kinds.md.
"""
