"""From the files that people have to clean DataFrames. It knows no subject."""
