"""Python prefers the compiled engine of this name. This file stands in for it in import-linter."""

raise ImportError("hawkesfield's C++ engine is not built; install the package with pip")
