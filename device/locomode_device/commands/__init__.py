"""One module per command of `locomode-board`. Each imports what it needs only when run."""
