"""The command line: arguments go in, and terminal text and an exit status come out.

Start reading at `main`, which declares every command and its options. The work of each command is in `commands`.
"""
