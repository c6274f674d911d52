"""Reading and writing files.

`registry` has one row for each format, and each format has a module, or a folder if it is large.
`read` is the one way in and `write` the one way out.
"""
