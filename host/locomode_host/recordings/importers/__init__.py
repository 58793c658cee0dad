"""Reads sensors' own files and public data sets. See docs/converting.md.

`formats/` reads a file into `Device`s, with the help of `tables/`. `merging/` makes one recording of them.
`public_data/` reads the data sets. The loose files here import none of these folders.
May import the board's `mounting`, `opensourceleg`, `ros` and `sensors`, and no other folder of this package.
"""
