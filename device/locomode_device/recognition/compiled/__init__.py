"""The engine "c": the recognizer as compiled C. Start at `chain.py`.

`runtime/` is the C, which `locomode export` writes out too. `library.py` builds it once for all models, and
`tables.py` turns a model into the data that it runs on.
"""
