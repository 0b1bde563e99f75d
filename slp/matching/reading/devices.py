"""Keep device addresses out of everything that outlives the reading of a log."""

import re
import secrets
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from slp.graph import Flags, Ints

_SEPARATORS = (":", "-", ".", " ")
_PLACEHOLDERS = pa.array(["", "na", "n/a", "nan", "null", "none", "unknown", "?", "0" * 12, "f" * 12])
_IN_NO_ENCODING = re.compile(r"[^A-Za-z0-9+/=_:. -]")
# Three octets take four characters in base64, and six in hexadecimal.
_SHORTEST_ADDRESS, _SHORTEST_PIECE, _LONGEST_ID = 4, 6, 40
_MOST_IDS_COUNTED, _MOST_IDS_NAMED = 10_000, 100
_MANY_DEVICES, _FEW_IDS = 10, 10


class Pseudonyms:
    """Turns addresses into numbers with SipHash, under a random key that is never stored or shown."""

    def __init__(self) -> None:
        self._key = secrets.token_urlsafe(12)

    def of(self, addresses: pa.Array) -> tuple[Ints, Flags, Ints]:
        """Return each cell's number, whether it holds an address, and its length.

        Case and separators make no difference to any of them.
        """
        encoded = pc.dictionary_encode(addresses)
        plain = pc.ascii_lower(encoded.dictionary)
        for separator in _SEPARATORS:
            plain = pc.replace_substring(plain, separator, "")
        numbers = pd.util.hash_array(
            plain.to_numpy(zero_copy_only=False), hash_key=self._key, categorize=False
        )
        is_address = ~pc.is_in(plain, _PLACEHOLDERS).to_numpy(zero_copy_only=False)
        rows = encoded.indices.to_numpy()
        return numbers.view(np.int64)[rows], is_address[rows], pc.binary_length(plain).to_numpy()[rows]


class UnknownReaders:
    """Reader ids that the plan does not know. Any could be a device's address, in the wrong column.

    An id is named only if it is no part of the logs' devices, and something shows it to be a reader's:

    - it heard many devices, more than there are unknown ids; or
    - it is one of a few ids, and too short for an address; or
    - it is one of a few ids, and its devices are as long as those at known readers, while it could not be
      one of those.
    """

    def __init__(self, pseudonyms: Pseudonyms) -> None:
        self._pseudonyms = pseudonyms
        self._rows: Counter[str] = Counter()
        self._heard: list[pd.DataFrame] = []
        self._address_lengths: set[int] = set()

    def add_known(self, lengths: Ints) -> None:
        """Note the lengths of addresses that known readers logged."""
        self._address_lengths.update(pd.unique(lengths).tolist())

    def add(self, ids: pd.Index, devices: Ints, lengths: Ints) -> None:
        """Note rows from unknown readers."""
        if len(ids) and len(self._rows) < _MOST_IDS_COUNTED:
            self._rows.update(ids.value_counts(sort=False).to_dict())
            self._heard.append(
                pd.DataFrame({"id": ids, "device": devices, "length": lengths}).drop_duplicates()
            )

    def safe_to_name(self, devices: list[Ints]) -> dict[str, int]:
        """Return the rows of each id that may be shown, given the numbers of all the logs' devices."""
        if not self._rows:
            return {}
        heard = pd.concat(self._heard)
        is_busy = heard.groupby("id")["device"].nunique() >= max(_MANY_DEVICES, len(self._rows) + 1)
        heard_addresses = heard["length"].isin(self._address_lengths).groupby(heard["id"]).all()
        are_few = (~is_busy).sum() <= _FEW_IDS
        names = [name for name, _ in self._rows.most_common(_MOST_IDS_NAMED)]
        lengths = self._pseudonyms.of(pa.array(names, pa.string()))[2].tolist()

        def is_reader(name: str, length: int) -> bool:
            is_like_them = length in self._address_lengths and not _IN_NO_ENCODING.search(name)
            unlike_addresses = heard_addresses[name] and not is_like_them
            return is_busy[name] or (are_few and (len(name) < _SHORTEST_ADDRESS or unlike_addresses))

        names = [
            name
            for name, length in zip(names, lengths, strict=True)
            if len(name) <= _LONGEST_ID and name.isprintable() and is_reader(name, length)
        ]
        exposed = self._holding_a_device(names, np.concatenate(devices))
        return {name: self._rows[name] for name in names if name not in exposed}

    def _holding_a_device(self, names: list[str], devices: Ints) -> set[str]:
        pieces = [(name, name) for name in names] + [
            (name, name[start:end])
            for name in names
            for start in range(len(name))
            for end in range(start + _SHORTEST_PIECE, len(name) + 1)
        ]
        numbers = self._pseudonyms.of(pa.array([piece for _, piece in pieces], pa.string()))[0]
        seen = np.isin(numbers, devices[pd.Series(devices).isin(numbers)])
        return {name for (name, _), is_device in zip(pieces, seen, strict=True) if is_device}
