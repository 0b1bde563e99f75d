"""Read the blocks of an OpenStreetMap PBF file as arrays (wiki.openstreetmap.org/wiki/PBF_Format).

pyosmium makes a Python object of each element and has no spatial filter, which is too slow for the hundreds
of millions of nodes in a regional extract. Malformed data raises one of DAMAGE.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from slp.formats.roads.osm.protobuf import Messages, unzigzag
from slp.graph import Flags, Ints

DAMAGE = (ValueError, IndexError, OSError, zlib.error, pa.ArrowException)
UNITS_PER_DEGREE = 10_000_000
NOWHERE = 2**31 - 1  # osmium's coordinate for an unknown position
NODE, WAY = 0, 1  # the types of a relation's members
_MAX_HEADER_BYTES, _MAX_BLOCK_BYTES = 64 << 10, 32 << 20


@dataclass(frozen=True)
class Elements:
    """Nodes, ways or relations, with the tags that were asked for.

    `tags` has a row for each tag: `owner` (a position in `ids`), `key` (a position in the keys that were
    asked for) and `value`. `parts` has `owner` too, and a row for each node's position (`x`, `y`), each
    way's node (`ref`, `x`, `y`), or each relation's member (`ref`, `type`, `role`).
    """

    ids: Ints
    tags: pa.Table
    parts: pa.Table

    def part(self, name: str) -> Ints:
        """Return a column of `parts`."""
        return np.asarray(self.parts[name].to_numpy())

    def having(self, *keys: int) -> Flags:
        """Return which elements have any of the keys."""
        owners = self.tags["owner"].to_numpy()[np.isin(self.tags["key"].to_numpy(), keys)]
        return np.bincount(owners, minlength=len(self.ids)) > 0

    def where(self, keep: Flags) -> Self:
        """Return the chosen elements."""
        if keep.all():
            return self
        position, tables = np.cumsum(keep) - 1, []
        for table in (self.tags, self.parts):
            owner = table["owner"].to_numpy()
            tables.append(table.filter(keep[owner]).set_column(0, "owner", [position[owner[keep[owner]]]]))
        return type(self)(self.ids[keep], *tables)

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        """Return the elements of several blocks as one."""
        firsts = np.cumsum([0, *(len(batch.ids) for batch in batches)])
        tags, parts = (
            pa.concat_tables(
                table.set_column(0, "owner", pc.add(table["owner"], first))
                for table, first in zip(tables, firsts, strict=False)
            )
            for tables in ([batch.tags for batch in batches], [batch.parts for batch in batches])
        )
        return cls(np.concatenate([batch.ids for batch in batches]), tags, parts)

    def tag_table(self, keys: Sequence[str]) -> pd.DataFrame:
        """Return a row for each element and a categorical column for each key, empty where it is absent."""
        owner, key = self.tags["owner"].to_numpy(), self.tags["key"].to_numpy()
        values, columns = self.tags["value"].combine_chunks(), {}
        for number, name in enumerate(keys):
            rows = np.flatnonzero(key == number)
            found = values.take(rows).dictionary_encode()
            spelled = ["", *(value.decode(errors="replace") for value in found.dictionary.to_pylist())]
            code_of, categories = pd.factorize(np.array(spelled, dtype=object))
            codes = np.zeros(len(self.ids), np.int32)
            codes[owner[rows]] = code_of[found.indices.to_numpy() + 1]
            columns[name] = pd.Categorical.from_codes(codes, categories)
        return pd.DataFrame(columns)


def blobs(path: Path) -> Iterator[tuple[int, int]]:
    """Yield the offset and size of each block in the file. The first is the header."""
    size = path.stat().st_size
    with path.open("rb") as file:
        while prefix := file.read(4):
            length = int.from_bytes(prefix, "big")
            if not 0 < length <= min(_MAX_HEADER_BYTES, size - file.tell()):
                raise ValueError("a block has no header")
            length = int(Messages.one(file.read(length)).integer(3)[0])
            if not 0 < length <= min(_MAX_BLOCK_BYTES, size - file.tell()):
                raise ValueError("a block is incomplete")
            yield file.tell(), length
            file.seek(length, 1)


def read_blob(path: Path, offset: int, size: int) -> Messages:
    """Return one block, decompressed."""
    with path.open("rb") as file:
        file.seek(offset)
        blob = Messages.one(file.read(size))
    raw_size = min(int(blob.integer(2, _MAX_BLOCK_BYTES)[0]), _MAX_BLOCK_BYTES)
    if blob.has(1):
        return Messages.one(blob.strings(1)[0].as_py())
    if blob.has(3):
        inflater = zlib.decompressobj()
        content = inflater.decompress(blob.strings(3)[0].as_py(), _MAX_BLOCK_BYTES)
        if inflater.eof:
            return Messages.one(content)
    for number, codec in ((6, "lz4_raw"), (7, "zstd")):
        if blob.has(number):
            return Messages.one(pa.decompress(blob.strings(number)[0].as_py(), raw_size, codec, asbytes=True))
    raise ValueError("a block cannot be decompressed")


def header(path: Path) -> tuple[str, bool]:
    """Return the program that wrote the file, and whether the file holds every version of each element."""
    block = read_blob(path, *next(blobs(path)))
    program = b"".join(block.strings(16).to_pylist()).decode(errors="replace")
    return program, b"HistoricalInformation" in block.strings(4).to_pylist()


class Block:
    """One block of elements. Only the tags in `keys` are read."""

    def __init__(self, block: Messages, keys: Sequence[str]) -> None:
        self._block, self._keys, self._groups = block, keys, block.children(2)

    @property
    def has_ways(self) -> bool:
        return self._groups.has(3)

    def count_tagged_ways(self) -> int:
        """Return how many ways have the first of the keys, without decoding their nodes."""
        return int((self._key_numbers[self._groups.children(3).packed(2)[0]] == 0).sum())

    @cached_property
    def _strings(self) -> pa.Array:
        return self._block.children(1).strings(1)

    @cached_property
    def _key_numbers(self) -> Ints:
        wanted = pa.array([key.encode() for key in self._keys], pa.large_binary())
        return np.asarray(pc.index_in(self._strings, wanted).fill_null(-1).to_numpy())

    def _tags(self, owner: Ints, key: Ints, value: Ints) -> pa.Table:
        number = self._key_numbers[key]
        kept = number >= 0
        return pa.table({"owner": owner[kept], "key": number[kept], "value": self._strings.take(value[kept])})

    def _tags_of(self, elements: Messages) -> pa.Table:
        key, owner = elements.packed(2)
        return self._tags(owner, key, elements.packed(3)[0])

    def _positions(self, lon: Ints, lat: Ints) -> dict[str, Ints]:
        step = self._block.integer(17, 100)[0]
        x, y = ((self._block.integer(at)[0] + step * raw) // 100 for at, raw in ((20, lon), (19, lat)))
        valid = (np.abs(x) <= 180 * UNITS_PER_DEGREE) & (np.abs(y) <= 90 * UNITS_PER_DEGREE)
        return {"x": np.where(valid, x, NOWHERE).astype(np.int32), "y": y.astype(np.int32)}

    def nodes(self) -> Elements:
        """Return the nodes, whether they are stored densely or one by one."""
        dense, plain = self._groups.children(2), self._groups.children(1)
        (ids, group), (lat, _), (lon, _) = (dense.packed(number, deltas=True) for number in (1, 8, 9))
        # Each node's keys and values alternate, and end with a zero. A group with no tags has no such list.
        listed, listed_in = dense.packed(10)
        ends = listed == 0
        tagged = np.flatnonzero(np.isin(group, np.flatnonzero(np.bincount(listed_in))))
        if ends.sum() != len(tagged):
            raise ValueError("the tags of some nodes are incomplete")
        owner = tagged[np.cumsum(ends)[~ends][::2]]
        tags = self._tags(owner, listed[~ends][::2], listed[~ends][1::2])
        found = [(ids, tags, lon, lat)]
        if len(plain):
            ids, lat, lon = (unzigzag(plain.integer(number)) for number in (1, 8, 9))
            found.append((ids, self._tags_of(plain), lon, lat))
        return Elements.joined(
            [
                Elements(ids, tags, pa.table({"owner": np.arange(len(ids)), **self._positions(lon, lat)}))
                for ids, tags, lon, lat in found
            ]
        )

    def ways(self) -> Elements:
        """Return the ways. Their nodes are NOWHERE, unless the file stores positions in its ways."""
        ways = self._groups.children(3)
        ref, owner = ways.packed(8, deltas=True)
        lat, lon = (ways.packed(number, deltas=True)[0] for number in (9, 10))
        if len(lon) != len(ref):
            lat = lon = np.full(len(ref), NOWHERE)
        parts = pa.table({"owner": owner, "ref": ref, **self._positions(lon, lat)})
        return Elements(ways.integer(1), self._tags_of(ways), parts)

    def relations(self) -> Elements:
        """Return the relations."""
        relations = self._groups.children(4)
        ref, owner = relations.packed(9, deltas=True)
        role = self._strings.take(relations.packed(8)[0])
        parts = pa.table({"owner": owner, "ref": ref, "type": relations.packed(10)[0], "role": role})
        return Elements(relations.integer(1), self._tags_of(relations), parts)
