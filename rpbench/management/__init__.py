"""Managing stores and projects: the functions behind the commands that neither run nor analyse.

`merging`, `dropping` and `renaming` change a store. They take the same lock as a sweep, and replace
a table by the same atomic renaming, so a kill leaves either the old table or the new one.
`inspection`, `repeating` and `row_export` only read. `starting` copies the files in `templates/`.
"""
