"""Google's GPano tags, which tell viewers to show a picture as a 360° panorama."""

from hdrtm_cli.formats.metadata.xmp import NAMESPACES, Xmp, split_name

_IN_PIXELS = (
    "CroppedAreaImageWidthPixels",
    "CroppedAreaImageHeightPixels",
    "FullPanoWidthPixels",
    "FullPanoHeightPixels",
    "CroppedAreaLeftPixels",
    "CroppedAreaTopPixels",
)


def describe_panorama(xmp: Xmp, height: int, width: int, all_around: bool) -> None:
    """Rescale the source's tags if they fit; else make new ones, or leave none."""
    sizes = _rescaled(xmp, height, width)
    if not sizes and all_around:
        full_height = max(height, round(width / 2))  # a lower picture is a strip at the horizon
        sizes = [width, height, width, full_height, 0, (full_height - height) // 2]
        xmp.set("GPano:ProjectionType", "equirectangular")
        xmp.set("GPano:UsePanoramaViewer", "True")
    for name in list(xmp.properties):
        namespace, local = split_name(name)
        if namespace == NAMESPACES["GPano"] and (not sizes or "InteriorRect" in local):
            del xmp.properties[name]
    for name, size in zip(_IN_PIXELS, sizes, strict=False):
        xmp.set(f"GPano:{name}", str(size))


def _rescaled(xmp: Xmp, height: int, width: int) -> list[int]:
    try:
        stated = [float(xmp.get(f"GPano:{name}") or "") for name in _IN_PIXELS]
        sizes = [round(size * width / stated[0]) for size in stated]
    except (ValueError, ArithmeticError):
        return []
    if abs(sizes[1] - height) > 1:
        return []
    return [width, height, max(sizes[2], width), max(sizes[3], height), *sizes[4:]]
