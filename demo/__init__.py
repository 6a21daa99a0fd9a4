"""Writes a synthetic survey in the form of the Montenegrin notebooks. A seed goes in; a project folder comes out.

Start reading at `project`. It draws a `landscape`, digs `pits` in it and writes them into two `notebooks`: "C" for the
chemical analyses, and "MP" for the mechanical and physical ones. `typists` types these into workbooks, and `scans`
draws their pages. One random generator serves all steps, so a change to the order of draws changes the whole survey.
"""
