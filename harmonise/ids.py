"""Gives profiles and horizons ids that stay the same when unrelated rows are added or corrected.

A profile's id is a hash of its source, notebook page, section and label, so a fresh run gives the same one.
"""

import hashlib

from soilbook.config.spelling import label_key, place_key
from soilbook.db.records import Profile

LARGEST_ID = 2**31 - 1  # R and older GIS formats hold no larger integer


def assign_ids(profiles: list[Profile]) -> None:
    profile_ids: set[int] = set()
    horizon_ids: set[int] = set()
    for profile in profiles:
        profile.id = _take_id(_identity(profile), profile_ids)
        for horizon in profile.horizons:
            horizon.id = _take_id((profile.id, horizon.top, horizon.bottom), horizon_ids)


def _identity(profile: Profile) -> tuple[object, ...]:
    """What a profile's id is a hash of. Any change to this tuple changes the ids in users' databases."""
    row = profile.first
    notebook = row.table.notebook
    page = row.page if notebook else None
    name = label_key(row.label or "") or (profile.x, profile.y)
    return row.table.source, (notebook, page), place_key(row.section or ""), name


def _take_id(identity: object, taken: set[int]) -> int:
    """Hashes the identity again and again until it gives an unused id, and adds that to `taken`."""
    digest = repr(identity).encode()
    while True:
        digest = hashlib.blake2b(digest, digest_size=8).digest()
        candidate = int.from_bytes(digest, "big") % LARGEST_ID + 1
        if candidate not in taken:
            taken.add(candidate)
            return candidate
