"""The laptop's side of locomode. Its interface is the `locomode` command."""
