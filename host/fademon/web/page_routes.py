"""The dashboard's own files."""

import functools
import hashlib
import json
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Response

from fademon.distribution_models import MODELS
from fademon.report.assets import plotly_script

_STATIC = Path(__file__).parents[1] / "static"
# Named here because the system's table of types can be wrong, and browsers then refuse modules.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# Plotly writes styles into the page, and draws heat maps and downloads through data addresses.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

KnownTag = Annotated[str | None, Header(alias="if-none-match")]

router = APIRouter(include_in_schema=False)


@router.get("/")
def dashboard(known_tag: KnownTag = None) -> Response:
    """The dashboard's one page."""
    return static_file("index.html", known_tag)


@router.get("/static/{name:path}")
def static_file(name: str, known_tag: KnownTag = None) -> Response:
    """One of the dashboard's files, or status 304 if the browser's copy is current."""
    if name not in _files():
        raise HTTPException(404, "the dashboard has no such file: reload it")
    content, tag = _files()[name]
    headers = {"ETag": tag, "Content-Security-Policy": _POLICY}
    if known_tag == tag:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_TYPES[Path(name).suffix])


@functools.cache
def _files() -> dict[str, tuple[bytes, str]]:
    """Read once, so that no request ever names a path on disk."""
    paths = (path for path in _STATIC.rglob("*") if path.suffix in _TYPES)
    files = {path.relative_to(_STATIC).as_posix(): path.read_bytes() for path in paths}
    files["plotly.min.js"] = plotly_script()
    labels = json.dumps({name: model.label for name, model in MODELS.items()})
    files["models.js"] = f"export const MODEL_LABELS = {labels};\n".encode()
    return {name: (data, f'"{hashlib.sha256(data).hexdigest()}"') for name, data in files.items()}
