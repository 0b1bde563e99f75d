"""Keep device addresses out of everything that outlives the reading of a log."""

import re
import secrets

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from slp.graph import Flags, Ints

_SEPARATORS = (":", "-", ".", " ")
_PLACEHOLDERS = pa.array(["", "na", "n/a", "nan", "null", "none", "unknown", "?", "0" * 12, "f" * 12])
_LIKE_AN_ADDRESS = re.compile(
    r"(?:[0-9a-f]{2}[:\-. _]){3}[0-9a-f]{2}|(?:[0-9a-f]{4}[.:-]){2}[0-9a-f]{4}|[0-9a-f]{10}"
)
_SHORTEST_ADDRESS, _LONGEST_ID = 6, 40


class Pseudonyms:
    """Turns addresses into numbers with SipHash, under a random key that is never stored or shown."""

    def __init__(self) -> None:
        self._key = secrets.token_urlsafe(12)

    def of(self, addresses: pa.Array) -> tuple[Ints, Flags]:
        """Return each address's number, whatever its case and separators, and which cells hold an address."""
        encoded = pc.dictionary_encode(addresses)
        plain = pc.ascii_lower(encoded.dictionary)
        for separator in _SEPARATORS:
            plain = pc.replace_substring(plain, separator, "")
        numbers = pd.util.hash_array(
            plain.to_numpy(zero_copy_only=False), hash_key=self._key, categorize=False
        )
        is_address = ~pc.is_in(plain, _PLACEHOLDERS).to_numpy(zero_copy_only=False)
        rows = encoded.indices.to_numpy()
        return numbers.view(np.int64)[rows], is_address[rows]

    def safe_to_show(self, texts: list[str], devices: Ints) -> list[str]:
        """Return the texts that neither look like an address nor hold that of one of the devices."""
        texts = [
            text
            for text in texts
            if len(text) <= _LONGEST_ID and text.isprintable() and not _LIKE_AN_ADDRESS.search(text.lower())
        ]
        pieces = [
            (text, text[start:end])
            for text in texts
            for start in range(len(text))
            for end in range(start + _SHORTEST_ADDRESS, len(text) + 1)
        ]
        if not pieces:
            return texts
        numbers = self.of(pa.array([piece for _, piece in pieces]))[0]
        seen = np.isin(numbers, devices[pd.Series(devices).isin(numbers)])
        unsafe = {text for (text, _), is_device in zip(pieces, seen, strict=True) if is_device}
        return [text for text in texts if text not in unsafe]
