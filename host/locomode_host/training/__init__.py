"""From labelled recordings to a model file. Start at `model_builder.py`, which calls each kind's trainer.

`rnn_plus/` trains the default kind, `published/` the other kinds, and `gait/` the gait network. They build on
`common/`. May import the board's `recognition` and `learning`, and no other folder of this package.
"""
