"""The five steps of `soilbook open`: Files, Place, Check, Map and Share. Check is the review page.

Start reading at `app`, which lists the routes. `files`, `place`, `maps` and `share` each answer those of one step, and
`runs` keeps the results up to date. Only `project_file` writes to the project file.
"""
