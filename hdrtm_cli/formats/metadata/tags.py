"""The EXIF tags that are read, each with the type that its standard (CIPA DC-008, TIFF) gives it.

They tell of the photograph. Left out is all that tells of the source's own pixels, and maker
notes, which hold previews and gain-map records and break when they are moved.
"""

from hdrtm_cli.formats.metadata.ifd import (
    ASCII,
    BYTE,
    LONG,
    RATIONAL,
    SHORT,
    SIGNED_RATIONAL,
    UNDEFINED,
)

PHOTO_POINTER, GPS_POINTER, XMP, IPTC, PHOTOSHOP = 0x8769, 0x8825, 0x02BC, 0x83BB, 0x8649

DESCRIPTION, MAKE, MODEL, ORIENTATION, SOFTWARE = 0x010E, 0x010F, 0x0110, 0x0112, 0x0131
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT, CHROMA_POSITION = 0x011A, 0x011B, 0x0128, 0x0213
MODIFIED, ARTIST, COPYRIGHT = 0x0132, 0x013B, 0x8298
_RATINGS = 0x4746, 0x4749
_TIFF_TEXTS = 0x010D, 0x011D, 0x013C  # the names of the document, the page and the computer
_WINDOWS_TEXTS = range(0x9C9B, 0x9CA0)  # title, comment, author, keywords, subject

EXPOSURE_TIME, F_NUMBER, ISO, TAKEN, TAKEN_ZONE = 0x829A, 0x829D, 0x8827, 0x9003, 0x9011
SUBJECT_DISTANCE, FOCAL_LENGTH, USER_COMMENT = 0x9206, 0x920A, 0x9286
EXIF_VERSION, COMPONENTS, FLASHPIX_VERSION, COLOUR_SPACE = 0x9000, 0x9101, 0xA000, 0xA001
WIDTH, HEIGHT = 0xA002, 0xA003
BODY_SERIAL, LENS_MAKE, LENS_MODEL, LENS_SERIAL = 0xA431, 0xA433, 0xA434, 0xA435
# These count the source's pixels: the subject's area and place, and the sensor's resolution.
IN_PIXELS = 0x9214, 0xA214, 0xA20E, 0xA20F, 0xA210

GPS_VERSION, LATITUDE_SIDE, LATITUDE, LONGITUDE_SIDE, LONGITUDE, ALTITUDE_SIDE, ALTITUDE = range(7)


def _by_tag(tags_by_kind: dict[int, list[int]]) -> dict[int, int]:
    return {tag: kind for kind, tags in tags_by_kind.items() for tag in tags}


MAIN = _by_tag(
    {
        ASCII: [DESCRIPTION, MAKE, MODEL, MODIFIED, ARTIST, COPYRIGHT, *_TIFF_TEXTS],
        SHORT: [ORIENTATION, *_RATINGS],
        BYTE: [*_WINDOWS_TEXTS],
    }
)
PHOTO = _by_tag(
    {
        ASCII: [
            *[TAKEN, 0x9004, 0x9010, TAKEN_ZONE, 0x9012, 0x9290, 0x9291, 0x9292],  # times
            *[0x8824, 0xA420, 0xA430, BODY_SERIAL, LENS_MAKE, LENS_MODEL, LENS_SERIAL],
            *range(0xA436, 0xA43A),  # title, photographer, editor, firmware
        ],
        SHORT: [
            *[0x8822, ISO, 0x8830, 0x9207, 0x9208, 0x9209, 0x9214, 0xA210, 0xA214, 0xA217],
            *[0xA401, 0xA402, 0xA403, *range(0xA405, 0xA40B), 0xA40C, 0xA460, 0xA461],  # modes
        ],
        LONG: [WIDTH, HEIGHT, *range(0x8831, 0x8836)],  # further measures of sensitivity
        RATIONAL: [
            *[EXPOSURE_TIME, F_NUMBER, 0x9202, 0x9205, SUBJECT_DISTANCE, FOCAL_LENGTH],
            *[0x9401, 0x9402, 0x9404, 0xA20B, 0xA20E, 0xA20F, 0xA215, 0xA404, 0xA432],
        ],
        SIGNED_RATIONAL: [0x9201, 0x9203, 0x9204, 0x9400, 0x9403, 0x9405],
        UNDEFINED: [EXIF_VERSION, USER_COMMENT, 0xA300, 0xA301],
    }
)
GPS = _by_tag(
    {
        BYTE: [GPS_VERSION, ALTITUDE_SIDE],
        ASCII: [LATITUDE_SIDE, LONGITUDE_SIDE, 8, 9, 10, 12, 14, 16, 18, 19, 21, 23, 25, 29],
        RATIONAL: [LATITUDE, LONGITUDE, ALTITUDE, 7, 11, 13, 15, 17, 20, 22, 24, 26, 31],
        UNDEFINED: [27, 28],
        SHORT: [30],
    }
)
