"""The program's version. Outputs record it, and a folder is mapped again when it changes."""

__version__ = "0.4.0"
