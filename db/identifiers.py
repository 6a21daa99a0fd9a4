"""Quotes names for SQL. A column may be named by a user's header, so its name can hold any character."""


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""').replace("\0", "") + '"'
