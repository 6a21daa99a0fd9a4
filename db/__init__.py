"""The records that stages exchange, and all that stores them: the database, the cache and the decisions file.

Rows, profiles and findings go in. `soil.sqlite` and its exports come out. Start at `records.py` and `findings.py`,
then read `schema.py` and `store.py`.
"""
