"""From TOML to a model and how to run it. The bundled scenarios are here too."""
