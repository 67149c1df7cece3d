"""Schemas as C source, beside the core that runs them."""

#: Stands in the first line of every exported file, and marks it as safe to replace.
MARK = "`qpack schema export-c`"
