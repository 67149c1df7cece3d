"""Schemas and the player as source for other programs: C, JavaScript and C#."""

#: Stands in the first line of every exported file, and marks it as safe to replace.
MARK = "Written by qpack"
#: The mark of files from qpack 0.1.0.
FIRST_MARK = "`qpack schema export-c`"
