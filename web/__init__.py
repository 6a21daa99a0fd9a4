"""The review page: a web application on this computer only."""
