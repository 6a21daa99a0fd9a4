"""Reads the paragraphs and tables of word processors' files. Start at `docx.read_docx` or `odt.read_odt`."""
