"""The pages in the browser, served on this computer only. The database and the source files go in, and decisions and
settings come out.

Start reading at `app`, which lists the routes of the review page. `review` answers those about findings,
`profile_pages` those about profiles, and `corrections` saves decisions. The package `steps` adds the other pages of
`soilbook open`. `server` starts the server, and keeps other sites out. `runner` and `worker` do the long tasks.
The server renders all HTML from templates/, and the modules in static/ put it into the page.
"""
