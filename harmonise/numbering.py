"""Database-wide numbers that do not move when unrelated rows are added or fixed.

A number is a hash of where the profile stands and what it is called, so a fresh run gives the same one.
"""

import hashlib

from soilbook.config.spelling import label_key, place_key
from soilbook.db.records import Profile

LARGEST = 2**31 - 1  # R and older GIS formats hold no larger integer


def number(profiles: list[Profile]) -> None:
    profile_ids: set[int] = set()
    horizon_ids: set[int] = set()
    for profile in profiles:
        row = profile.first
        home = row.table.notebook, row.page if row.table.notebook else None
        name = label_key(row.label or "") or (profile.x, profile.y)
        profile.id = _free((row.table.source, home, place_key(row.section or ""), name), profile_ids)
        for horizon in profile.horizons:
            horizon.id = _free((profile.id, horizon.top, horizon.bottom), horizon_ids)


def _free(identity: object, taken: set[int]) -> int:
    """Profiles with one identity get successive hashes, in the order in which they stand."""
    data = repr(identity).encode()
    while True:
        data = hashlib.blake2b(data, digest_size=8).digest()
        found = int.from_bytes(data, "big") % LARGEST + 1
        if found not in taken:
            taken.add(found)
            return found
