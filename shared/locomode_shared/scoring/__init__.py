"""The figures by which a model's modes are judged. They are here so that `adapt` has them on the board.

May import `recordings`.
"""
