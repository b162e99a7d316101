"""A result in several formats, of which Jupyter and the site each show the best they can."""

import html
from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Output:
    """Plain `text`, and richer `formats` keyed by MIME type."""

    text: str
    formats: dict[str, str]

    def __repr__(self) -> str:
        return self.text

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return self.formats


def note(heading: str, words: str) -> None:
    """Put a remark for the reader among a cell's outputs."""
    from IPython.display import display

    style = "border-left:4px solid #E69F00;padding:0.4em 0.8em"
    shown = f'<p style="{style}"><strong>{heading}</strong> {html.escape(words)}.</p>'
    display(Output(f"{heading} {words}.", {"text/html": shown}))
