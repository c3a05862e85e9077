"""A model whose arguments are declared once, as the fields of a dataclass are."""

from inspect import Parameter, Signature
from typing import ClassVar, Literal, dataclass_transform, get_args, get_origin

from . import checks
from .model import Model


@dataclass_transform(eq_default=False, frozen_default=True)
class Record(Model):
    """A field of `Annotated[float, a Range]` or of a `Literal` is checked as such."""

    __signature__: ClassVar[Signature] = Signature()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        usual, empty = Parameter.POSITIONAL_OR_KEYWORD, Parameter.empty
        if fields := [
            Parameter(name, usual, default=vars(cls).get(name, empty), annotation=kind)
            for name, kind in cls.__annotations__.items()
            if cls.__module__.startswith("hawkesfield.") or not cls.__signature__.parameters
        ]:
            cls.__signature__ = Signature(fields)

    def __init__(self, *values: object, **named: object) -> None:
        fields = self.__signature__.parameters
        checks.require_keywords(named, fields, type(self).__name__)
        given = self.__signature__.bind(*values, **named)
        given.apply_defaults()
        self._set_fields(
            **{key: _checked_field(value, fields[key]) for key, value in given.arguments.items()}
        )
        self._check()

    def _check(self) -> None:
        """Of the fields against each other."""


def _checked_field(value: object, field: Parameter) -> object:
    options = get_args(field.annotation)
    if get_origin(field.annotation) is Literal:
        return checks.choice(value, field.name, options)
    is_number = options and isinstance(options[-1], checks.Range)
    return checks.number(value, field.name, options[-1]) if is_number else value
