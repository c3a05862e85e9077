"""From TOML to a model and how to run it. The bundled scenarios are here too."""

# Each defines its model's sections. Where a key would fit several, messages name the first.
from . import system, networks, plant  # noqa: F401, I001
