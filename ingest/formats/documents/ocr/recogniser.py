"""Reads the characters of one phrase with the PP-OCR recogniser, a neural network that knows the Latin script."""

import os
import threading
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from soilbook.ingest.formats.documents.ocr.engine import model_path
from soilbook.ingest.formats.documents.ocr.ink import Box, cut_out
from soilbook.ingest.formats.documents.ocr.phrases import Phrase

NUMBER_CHARACTERS = "0123456789.,-"
SURE = 0.9  # a confidence

_INPUT_HEIGHT = 48  # pixels, fixed by the network
_INPUT_GLYPH_HEIGHT = 28
_MAX_INPUT_WIDTH = 4_000
_FIRST_UNUSED_CHARACTER = "\u2300"  # technical signs, ornaments and the East Asian scripts follow
_PLAIN_DASHES = str.maketrans("–—―−", "----")
_loading = threading.Lock()


class Character(NamedTuple):
    """One character that was read."""

    text: str
    x: float  # the column of the phrase's ink at which it stands
    confidence: float


class Recogniser:
    """The loaded network. Several threads may use it at once, and each call takes one core."""

    def __init__(self) -> None:
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # soilbook sends nothing anywhere
        import onnxruntime

        onnxruntime.disable_telemetry_events()
        cv2.setNumThreads(0)  # the pages are spread over the cores already
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.log_severity_level = 3  # errors only
        model = model_path().read_bytes()
        self._session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
        self._input_name = self._session.get_inputs()[0].name
        characters = self._session.get_modelmeta().custom_metadata_map["character"].translate(_PLAIN_DASHES)
        self._alphabet = ["", *characters.split("\n"), " "]  # the first class stands between two characters
        self._text_classes = np.flatnonzero([text < _FIRST_UNUSED_CHARACTER for text in self._alphabet])
        self._number_classes = np.flatnonzero([text in NUMBER_CHARACTERS for text in self._alphabet])

    def read(self, phrase: Phrase) -> list[Character]:
        return self._read(phrase.ink, size=phrase.size, stretch=1.0, classes=self._text_classes)

    def read_thickened(self, phrase: Phrase) -> list[Character]:
        """Reads the phrase with heavier strokes, which closes the breaks that a copier leaves in hairlines."""
        thickened = 1.7 * cv2.GaussianBlur(phrase.ink, (0, 0), 1.0)
        return self._read(thickened, size=1.25 * phrase.size, stretch=1.0, classes=self._text_classes)

    def read_redrawn(self, phrase: Phrase, *, digits_only: bool) -> list[Character]:
        """Reads another picture of the phrase: in black and white, smaller and wider."""
        redrawn = cv2.GaussianBlur((phrase.ink > 0.5).astype(np.float32), (0, 0), 0.6)
        classes = self._number_classes if digits_only else self._text_classes
        return self._read(redrawn, size=1.15 * phrase.size, stretch=1.25, classes=classes)

    def _read(self, ink: np.ndarray, *, size: float, stretch: float, classes: np.ndarray) -> list[Character]:
        height, width = ink.shape
        strip_height = round(size * _INPUT_HEIGHT / _INPUT_GLYPH_HEIGHT)
        top = (height - strip_height) // 2
        strip = cut_out(ink, Box(0, top, width, top + strip_height))
        input_width = 8 * round(width * stretch * _INPUT_HEIGHT / strip_height / 8)  # the network steps by 8 pixels
        input_size = (min(max(input_width, 16), _MAX_INPUT_WIDTH), _INPUT_HEIGHT)
        brightness = 1 - 2 * cv2.resize(strip, input_size, interpolation=cv2.INTER_CUBIC).clip(0, 1)
        colour_batch = np.repeat(brightness[None, None], 3, axis=1).astype(np.float32)
        probabilities = self._session.run(None, {self._input_name: colour_batch})[0][0][:, classes]
        return self._decode(probabilities, classes, step_width=width / len(probabilities))

    def _decode(self, probabilities: np.ndarray, classes: np.ndarray, *, step_width: float) -> list[Character]:
        """Greedy CTC decoding: the likeliest class at each step, where a class that repeats is one character."""
        characters: list[Character] = []
        previous_text = ""
        for step, best in enumerate(probabilities.argmax(axis=1)):
            text = self._alphabet[classes[best]]
            confidence = float(probabilities[step, best])
            if text and text != previous_text:
                characters.append(Character(text, (step + 0.5) * step_width, confidence))
            elif text and confidence > characters[-1].confidence:
                characters[-1] = characters[-1]._replace(confidence=confidence)
            previous_text = text
        return characters


def shared_recogniser() -> Recogniser:
    with _loading:
        return _load()


@cache
def _load() -> Recogniser:
    return Recogniser()


def text_of(characters: list[Character]) -> str:
    return "".join(character.text for character in characters)


def lowest_confidence(characters: list[Character]) -> float:
    return min((character.confidence for character in characters), default=0.0)
