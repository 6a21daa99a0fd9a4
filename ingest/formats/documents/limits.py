"""The limits on a document's size, and the errors for a document that cannot be opened.

The limits on scans are in `ocr.pictures`.
"""

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say

MAX_PAGES = 2_000
MAX_CHARACTERS_ON_PAGE = 200_000


def check_page_count(count: int) -> None:
    if count > MAX_PAGES:
        message = say(
            "It has {count:,} pages, and the limit is {limit:,}; split it into smaller files.",
            count=count,
            limit=MAX_PAGES,
        )
        raise SoilbookError(message)


def locked_error() -> SoilbookError:
    return SoilbookError(say("The document is locked with a password; open it and save a copy without one."))


def damaged_error() -> SoilbookError:
    return SoilbookError(say("The document is damaged; restore it from a copy, or open it and save it again."))
