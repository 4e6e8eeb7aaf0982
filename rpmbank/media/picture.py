"""Turn a decoded frame, or only a part of it, into upright BGR with square pixels."""

import threading
from dataclasses import dataclass
from typing import Self

import av
import av.filter
import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from rpmbank.arrays import Array

Region = tuple[int, int, int, int]  # x, y, width, height

_GRID = 32  # pixels. Crops on it keep chroma and fields in step, and seldom change their size.
_MARGIN = 8  # pixels that interpolation may reach for, beyond a region
_COLOUR_MATRICES = (1, 4, 5, 6, 7, 9)  # of FFmpeg's; it refuses to convert from other tags
_ASPECTS = (0.2, 5.0)  # A pixel shape beyond these is a damaged header.
_per_thread = threading.local()


@dataclass(frozen=True)
class Geometry:
    """How stored pixels become those shown: stretched, then transposed, then mirrored."""

    stored_width: int
    stored_height: int
    stretched_width: int
    transposed: bool = False
    mirror_x: bool = False
    mirror_y: bool = False
    first_field: int = 0

    @classmethod
    def of(cls, stream: av.VideoStream, first: av.VideoFrame) -> Self:
        aspect = stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1
        aspect = aspect if _ASPECTS[0] < aspect < _ASPECTS[1] else 1
        # The matrix takes (x, y) to (a x + c y, b x + d y). `rotation` would miss its mirrors.
        a, b, c, d = 1, 0, 0, 1
        # PyAV frees a colour profile's name twice if `side_data` is so much as looked at.
        plain = _filtered(stream, first, "sidedata", "mode=delete:type=ICC_PROFILE")
        if plain and (matrix := plain.side_data.get("DISPLAYMATRIX")) is not None:
            a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32, 5).tolist()
        transposed = abs(b) > abs(a)
        return cls(
            first.width,
            first.height,
            max(round(first.width * aspect), 1),
            transposed,
            mirror_x=(c if transposed else a) < 0,
            mirror_y=(b if transposed else d) < 0,
            first_field=int(first.interlaced_frame and _is_bottom_first(stream, first)),
        )

    @property
    def size(self) -> tuple[int, int]:
        """The width and height that are shown."""
        size = self.stretched_width, self.stored_height
        return size[::-1] if self.transposed else size

    def image(self, frame: av.VideoFrame, region: Region | None) -> Array:
        """The part of `region` that lies within the frame."""
        width, height = self.size
        x, y, w, h = map(int, region or (0, 0, width, height))
        xs = range(min(max(x, 0), width), min(x + w, width))
        ys = range(min(max(y, 0), height), min(y + h, height))
        if not xs or not ys:
            return np.zeros((len(ys), len(xs), 3), np.uint8)
        xs = range(width - xs.stop, width - xs.start) if self.mirror_x else xs
        ys = range(height - ys.stop, height - ys.start) if self.mirror_y else ys
        pixels = self._stretched(frame, *((ys, xs) if self.transposed else (xs, ys)))
        pixels = cv2.transpose(pixels) if self.transposed else pixels
        if self.mirror_x or self.mirror_y:
            pixels = cv2.flip(pixels, self.mirror_x - 2 * (self.mirror_x and self.mirror_y))
        return np.ascontiguousarray(pixels)

    def _stretched(self, frame: av.VideoFrame, xs: range, ys: range) -> Array:
        if (frame.width, frame.height) != (self.stored_width, self.stored_height):
            # Streamed video changes its resolution on the way.
            frame = VideoReformatter().reformat(frame, self.stored_width, self.stored_height)
        step = self.stored_width / self.stretched_width
        left, right = _on_grid(xs.start * step, xs.stop * step, frame.width)
        top, bottom = _on_grid(ys.start, ys.stop, frame.height)
        pixels = _bgr(frame, range(left, right), range(top, bottom), self.first_field)
        pixels = pixels[ys.start - top : ys.stop - top]
        if step == 1:
            return pixels[:, xs.start - left : xs.stop - left]
        to_stored = np.array([[step, 0, (xs.start + 0.5) * step - 0.5 - left], [0, 1, 0]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        size = len(xs), len(ys)
        return cv2.warpAffine(pixels, to_stored, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _is_bottom_first(stream: av.VideoStream, frame: av.VideoFrame) -> bool:
    """Containers misstate the field order, and PyAV shows a frame's own only to a filter."""
    return _filtered(stream, frame, "select", "eq(interlace_type,BOTTOMFIRST)") is not None


def _filtered(
    stream: av.VideoStream, frame: av.VideoFrame, name: str, arguments: str
) -> av.VideoFrame | None:
    """What one of FFmpeg's filters makes of the frame, if it lets it through."""
    graph = av.filter.Graph()
    source = graph.add_buffer(None, frame.width, frame.height, frame.format, None, stream.time_base)
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    graph.push(frame)
    try:
        return graph.vpull()
    except av.BlockingIOError:
        return None


def _on_grid(start: float, stop: float, size: int) -> tuple[int, int]:
    first = max(int(start - _MARGIN) // _GRID * _GRID, 0)
    length = (int(stop - start) + 2 * _MARGIN) // _GRID * _GRID + 2 * _GRID
    return first, min(first + length, size)


def _bgr(frame: av.VideoFrame, xs: range, ys: range, first_field: int) -> Array:
    if not hasattr(_per_thread, "reformatter"):  # It is slow to set up, and not safe to share.
        _per_thread.reformatter = VideoReformatter()
    interlaced, name = frame.interlaced_frame, frame.format.name
    # Planar YUV, as nearly all video is, can be cropped before the costly conversion.
    if name.startswith("yuv") and not name.endswith("be"):
        part = _crop(frame, xs, ys)
        for plane in _planes(part) if interlaced else ():
            _keep_field(plane, first_field)
        return _per_thread.reformatter.reformat(part, format="bgr24", threads=1).to_ndarray()
    converted = _per_thread.reformatter.reformat(frame, format="bgr24", threads=1)
    pixels = converted.to_ndarray()[ys.start : ys.stop, xs.start : xs.stop]
    pixels = pixels.copy() if converted is frame else pixels
    if interlaced:
        _keep_field(pixels, first_field)
    return pixels


def _planes(frame: av.VideoFrame) -> list[Array]:
    """Views of a planar frame's samples."""
    dtype = np.dtype(np.uint8 if frame.format.components[0].bits <= 8 else "<u2")
    return [
        np.ndarray((p.height, p.width), dtype, memoryview(p), 0, (p.line_size, dtype.itemsize))
        for p in frame.planes
    ]


def _crop(frame: av.VideoFrame, xs: range, ys: range) -> av.VideoFrame:
    part = av.VideoFrame(len(xs), len(ys), frame.format.name)
    part.color_range = frame.color_range
    if frame.colorspace in _COLOUR_MATRICES:
        part.colorspace = frame.colorspace
    for source, target in zip(_planes(frame), _planes(part), strict=True):
        top = ys.start // round(frame.height / source.shape[0])
        left = xs.start // round(frame.width / source.shape[1])
        target[:] = source[top : top + target.shape[0], left : left + target.shape[1]]
    return part


def _keep_field(lines: Array, field: int) -> None:
    """Redraw the other field's lines from this one's, whose moment is the frame's time."""
    kept, other = lines[field::2], lines[1 - field :: 2]
    if len(kept) and len(other):
        padded = np.concatenate([kept[:field], kept, kept[-1:]]).astype(np.uint32)
        other[:] = (padded[: len(other)] + padded[1 : len(other) + 1] + 1) >> 1
