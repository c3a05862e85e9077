"""Earlier pickles name this module."""

from .kernels import ExponentialSum as ExponentialSum
from .kernels import PowerLaw as PowerLaw
