"""Tables as particular tools write them, one module for each tool.

Each has ``recognise(head)``. It returns None, or the table and a description with what the tool
settles; general rules fill in the rest. A module that goes by shape alone sets ``LAST``.
"""

from qpack.files.description import Description
from qpack.files.tables.table import Table

Recognised = tuple[Table, Description] | None
