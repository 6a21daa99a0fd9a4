"""The review page, served on this computer only. The database and the source files go in, and decisions come out.

Start reading at `app`, which lists the routes. `review` answers them, `listing` filters and groups the findings, and
`excerpts` shows a finding's place in its workbook. `server` starts the server, and keeps other sites out.
The server renders all HTML from templates/, and static/review.js puts it into the page.
"""
