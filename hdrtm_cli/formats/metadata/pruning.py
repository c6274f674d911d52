"""Fitting a source's XMP to the output: dropping stale and private tags, and adding GPano ones."""

import re
from xml.etree.ElementTree import Element

from hdrtm_cli.formats.metadata.xmp import NAMESPACES, Xmp, full_name, split_name

# Gain maps and HDR ranges; depth maps and films that follow the picture; maker notes; and editors'
# settings, which they would apply a second time.
_STALE_NAMESPACES = re.compile(
    r"ns\.adobe\.com/(hdr-|camera-raw-|xmp/note/)|ns\.apple\.com/(HDR|pixeldatainfo|depthData)"
    r"|ns\.google\.com/photos/(dd/|1\.0/(container|camera|depthmap|image|focus|audio))"
    r"|darktable\.sf\.net|ns\.xiaomi\.com|ns\.oplus\.com"
)
_STALE = {
    full_name(f"{prefix}:{name}")
    for prefix, names in {
        "tiff": "ImageWidth ImageLength ImageHeight BitsPerSample Compression Orientation "
        "PhotometricInterpretation SamplesPerPixel PlanarConfiguration YCbCrSubSampling "
        "YCbCrPositioning YCbCrCoefficients XResolution YResolution ResolutionUnit WhitePoint "
        "TransferFunction PrimaryChromaticities ReferenceBlackWhite Software NativeDigest",
        "exif": "PixelXDimension PixelYDimension ColorSpace ComponentsConfiguration Gamma "
        "CompressedBitsPerPixel CFAPattern MakerNote NativeDigest",
        "exifEX": "Gamma InteroperabilityIndex",
        "photoshop": "ColorMode ICCProfile LegacyIPTCDigest EmbeddedXMPDigest SidecarForExtension",
        "xmp": "Thumbnails PageInfo",
        "xmpMM": "InstanceID",
        "dc": "format",
    }.items()
    for name in names.split()
}
_IN_PIXELS = re.compile("Regions|RegionInfo|ImageRegion|Subject(Area|Location)|FocalPlane.*")
# By the name alone, since every maker of drones has a namespace of its own.
_PLACE = re.compile(
    r"(?i:gps|latitude|longt?itude|altitude|geotag|geoloc)|(Lat|Lon|Lng)$|^(Sub)?[Ll]ocation"
    r"|(?<!Subject)Location$"
    r"|^(?i:city|state|provincestate|country(code|name)?|coverage|lat|lon|long|lng)$"
    r"|(?i:coordinates?$|^geo(point|position|hash|json)?$|easting|northing|plus_?code|what3words)"
)
# Vocabularies that hold nothing but places: GeoRSS, W3C Geo, GML, KML and GeoNames.
_PLACE_NAMESPACES = re.compile(r"(?i)georss|/geo[/#]|wgs84|opengis\.net|/kml|geonames")
# By the value, whatever it is called: two decimal degrees, as also in ISO 6709, a geo: URI or
# well-known text; or one coordinate in XMP's own notation.
_COORDINATES = re.compile(
    r"(?i)\s*(geo:|point\s*\()?\s*[-+]?\d{1,3}\.\d{3,}\s*°?\s*[NS]?[\s,;+-]+\d{1,3}\.\d{3,}\s*°?\s*[EW]?"
    r"([\s,;+-]+\d+\.?\d*)?[/)]?(;.*|CRS.*)?\s*|\d{1,3},\d{1,2}[.,]\d+[NSEW]"
)


def drop_stale(xmp: Xmp, same_frame: bool) -> None:
    """Remove what is true only of the source's file, the record of an earlier run included."""
    same_frame &= xmp.get("tiff:Orientation") in (None, "1")
    for name, element in list(xmp.properties.items()):
        namespace, local = split_name(name)
        if (
            name in _STALE
            or _STALE_NAMESPACES.search(namespace)
            or (not same_frame and _IN_PIXELS.fullmatch(local))
            or any(text.startswith('{"hdrtm": "') for text in element.itertext())
        ):
            del xmp.properties[name]


def drop_place(xmp: Xmp) -> None:
    """Remove coordinates and the names of places, at any depth."""
    xmp.properties = {
        name: element
        for name, element in xmp.properties.items()
        if not _is_place(name, element.text)
    }
    for element in xmp.properties.values():
        _drop_place_within(element)


def _drop_place_within(element: Element) -> None:
    element.attrib = {name: text for name, text in element.items() if not _is_place(name, text)}
    element[:] = [child for child in element if not _is_place(child.tag, child.text)]
    for child in element:
        _drop_place_within(child)


def _is_place(name: str, text: str | None) -> bool:
    namespace, local = split_name(name)
    by_value = text and len(text) < 200 and _COORDINATES.fullmatch(text)
    return bool(_PLACE.search(local) or _PLACE_NAMESPACES.search(namespace) or by_value)


_PANORAMA_SIZES = (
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
    for name, size in zip(_PANORAMA_SIZES, sizes, strict=False):
        xmp.set(f"GPano:{name}", str(size))


def _rescaled(xmp: Xmp, height: int, width: int) -> list[int]:
    try:
        stated = [float(xmp.get(f"GPano:{name}") or "") for name in _PANORAMA_SIZES]
        sizes = [round(size * width / stated[0]) for size in stated]
    except (ValueError, ArithmeticError):
        return []
    if abs(sizes[1] - height) > 1:
        return []
    return [width, height, max(sizes[2], width), max(sizes[3], height), *sizes[4:]]
