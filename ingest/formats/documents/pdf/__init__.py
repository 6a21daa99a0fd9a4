"""Reads the words and the ruling of a PDF's pages, with PDFium. Start at `pages.read_pdf_pages`."""
