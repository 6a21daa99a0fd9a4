"""Reads what a field or lab notebook leaves unsaid on a row, because it was said on the rows or pages before.

The rows of one notebook go in, in page order and from any number of files. They come out with their section, label and
location filled down, and grouped into entries. A sheet that belongs to no notebook is treated as a notebook of its own.

Start at `chain.PageChain`, and go on to `entries.group_into_entries`.
"""
