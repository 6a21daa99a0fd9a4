import pytest


@pytest.fixture
def pictures_read(monkeypatch):
    """The number of each page that goes through OCR."""
    from soilbook.ingest.formats.documents.ocr import words

    numbers = []
    read_picture = words.read_picture

    def counted(picture, number, threads):
        numbers.append(number)
        return read_picture(picture, number, threads)

    monkeypatch.setattr(words, "read_picture", counted)
    return numbers
