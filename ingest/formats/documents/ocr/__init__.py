"""Reads the words and rules of scanned pages. Start at `reader.read_scanned_pages`, and then `words.read_picture`.

Only `reader`, `engine` and `pictures` can be imported without the extra `ocr`.
"""
