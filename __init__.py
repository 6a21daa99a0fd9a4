"""soilbook: typed legacy soil surveys in; a database, an error report and validated maps out."""

__version__ = "0.1.0"
