"""One module per command of `locomode`. Each imports what it needs only when run."""
