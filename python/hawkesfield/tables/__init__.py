"""From the files that people have to clean DataFrames. It knows no subject.

A table goes through these steps, each of which records what it decides in a `Reading`:

    sources       a file, unpacked, as sheets (delimited, workbooks) or a frame (parquet, frames)
    headers       a sheet as columns, without its titles and footnotes
    names         what each column means, and its unit
    opening       the one sheet that holds the table
    layouts       long or transposed tables, turned into the usual form
    totals        rows and columns that add up the others, left out
    table         cells as text, numbers (numerals, money) or times (times), when asked for
"""
