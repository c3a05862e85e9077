"""How to read each picture, by the function that draws it."""

from .finding import Drawing

_BAND = "The band around a curve is its 95% interval."
CAPTIONS = {
    "availability": f"The chance that the plant works at each moment. Dips are planned stops or a likely time of failure. {_BAND}",
}


def caption_of(draw: Drawing) -> str:
    return CAPTIONS.get(getattr(draw, "kind", ""), "")
