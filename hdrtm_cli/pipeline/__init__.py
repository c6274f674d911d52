"""The whole way of one picture, for the commands and the Python functions alike.

Start at `map_picture` in `picture.py`.
"""
