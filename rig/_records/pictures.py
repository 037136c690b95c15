"""Photographs and logos: checked when they are given, and made small enough for a report."""

import base64
import io
import warnings
from dataclasses import dataclass
from pathlib import Path

from synth._errors import InputError

LARGEST_BYTES = 20_000_000
LARGEST_PIXELS = 80_000_000
_SUFFIXES = {"JPEG": ".jpg", "MPO": ".jpg", "PNG": ".png", "WEBP": ".webp", "TIFF": ".tif", "BMP": ".bmp"}
_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP")


@dataclass(frozen=True)
class Picture:
    content: bytes  # the file as it was given
    suffix: str  # by what it holds, whatever it was called
    preview: str  # a data address. It is drawn anew, so nothing but pixels gets into a report


def read_picture(path: Path, longest_side: int = 1200) -> Picture:
    from PIL import Image, ImageOps

    try:
        if not path.is_file():
            raise FileNotFoundError(0, "there is no such file")
        if (size := path.stat().st_size) > LARGEST_BYTES:
            raise InputError(
                f"{path} has {size / 1e6:.1f} MB; a picture may have {LARGEST_BYTES / 1e6:g} MB. "
                "Save it smaller."
            )
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    too_many = f"{path} has more than {LARGEST_PIXELS / 1e6:g} million pixels. Save it smaller."
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(content), formats=_FORMATS) as image,
        ):
            if image.width * image.height > LARGEST_PIXELS:
                raise InputError(too_many)
            suffix = _SUFFIXES[str(image.format)]
            image.draft(None, (longest_side, longest_side))
            upright = ImageOps.exif_transpose(image)
            if upright.mode.startswith("I;16"):  # a microscope's greys, which would all turn white
                upright = upright.convert("I").point(lambda grey: grey / 256)
            small = upright.convert("RGBA")
            small.thumbnail((longest_side, longest_side))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(too_many) from None
    except Exception:  # each decoder has errors of its own
        raise InputError(f"{path} is no picture, or is damaged. Save it as JPEG or PNG.") from None
    paper, written = Image.new("RGB", small.size, "white"), io.BytesIO()
    paper.paste(small, mask=small)
    paper.save(written, "JPEG", quality=88)
    return Picture(content, suffix, "data:image/jpeg;base64," + base64.b64encode(written.getvalue()).decode())
