"""The limits of a schema. Each is far above real use, and bounds the work that input can cause."""

DEPTH = 32  # levels of nesting; QPACK_MAX_DEPTH in the core
FIELDS = 4096  # directly in one schema
TOTAL_FIELDS = 65_536  # at every depth, an array's item counted once
LENGTH = 2**20  # items in an array
TEXT_BYTES = 2**24 - 1  # in a String or Bytes
VALUES = 2**24  # in one record, counting each field, item of an array and byte of text
ENUM_NAMES = 65_536
NAME_BYTES = 255
STEPS = 2**48  # of a Float from zero, so that a decoded value encodes to the same code
SCHEMAS = 65_536  # in a registry
ID = 2**28 - 1
VERSION = 2**32 - 1
MANIFEST_BYTES = 2**24  # and a schema file
#: decode_many refuses a result that is larger than both of these: in bytes, and times its input.
RESULT_BYTES, RESULT_RATIO = 2**28, 1024
KINDS = 64  # in a world; QPACK_MOST_KINDS in the core
WORLDS = 4096  # in a registry
MTU = 65_507  # the most that UDP carries
#: A datagram needs this many bytes besides one record: QPACK_DATAGRAM_OVERHEAD in the core, and
#: QPACK_WORLD_OVERHEAD.
SNAPSHOT_OVERHEAD, WORLD_OVERHEAD = 48, 96
