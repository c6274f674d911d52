"""Metadata from source to output. Pillow writes the sources' EXIF, and ExifTool reads ours."""

import io
import struct

import numpy as np
import pytest
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base
from PIL.TiffImagePlugin import IFDRational

from hdrtm_cli.config import FORMATS, Settings
from hdrtm_cli.formats import tiff
from hdrtm_cli.formats.metadata import exif, xmp
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.formats.write import encode_scene, metadata_for
from hdrtm_cli.scene.model import Metadata
from outputs import STAMP, exiftool, small_scene, written
from support import mutations, real, textured_scene, write_exr

RIGHTS = '© 2020 <Studio> & "Co"'
# ExifTool asks an optional tag of TIFF alone, and older versions do not know ISO 21496-1's segment.
NOT_OUR_FAULT = {
    "a.tif": "Missing required TIFF GPS tag 0x001b GPSProcessingMethod",
    "gain.jpg": "[minor] Unknown APP2 segment",
}


def carry(scene, format, choice):
    return metadata_for(scene.info, format, choice)


def exif_block(order=">", **main):
    tags = Image.Exif()
    tags.endian = order
    tags.update({Base.Artist: "Ünë".encode(), Base.Model: "Camera", Base.Orientation: 6})
    tags.update({Base.ImageDescription: "A caption", Base.XResolution: IFDRational(240)})
    tags[Base.DocumentName] = "A name"
    tags.update({Base[name]: value for name, value in main.items()})
    tags[IFD.Exif] = {
        Base.DateTimeOriginal: "2020:01:02 03:04:05",
        Base.ExposureTime: IFDRational(1, 125),
        Base.ExifImageWidth: 4000,
        Base.ColorSpace: 0xFFFF,
        Base.SubjectLocation: (2000, 1000),
        Base.MakerNote: b"Apple iOS\0",
        Base.UserComment: b"UNICODE\0" + "été 1".encode("utf-16-" + {">": "be", "<": "le"}[order]),
    }
    tags[IFD.GPSInfo] = {GPS.GPSLatitudeRef: "S", GPS.GPSLatitude: (10.0, 30.0, 0.0)}
    return tags.tobytes()


def packet(content="", attributes=""):
    return f"""<?xpacket begin="\ufeff"?><x:xmpmeta xmlns:x="adobe:ns:meta/">
    <r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
      xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:xap="http://ns.adobe.com/xap/1.0/"
      xmlns:e="http://ns.adobe.com/exif/1.0/" xmlns:t="http://ns.adobe.com/tiff/1.0/"
      xmlns:p="http://ns.adobe.com/photoshop/1.0/" xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/"
      xmlns:ext="http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
      xmlns:dm="http://ns.adobe.com/xmp/1.0/DynamicMedia/"
      xmlns:drone-dji="http://www.dji.com/drone-dji/1.0/"
      xmlns:pano="http://ns.google.com/photos/1.0/panorama/">
    <r:Description r:about="" xap:Rating="4" g:Version="1.0" t:Orientation="6" {attributes}
      e:GPSLongitude="20,15.0E" p:State="Province" drone-dji:AbsoluteAltitude="+77.7"/>
    <r:Description r:about="">{content}
      <dm:shotLocation>Village</dm:shotLocation><dc:coverage>Village</dc:coverage>
      <dc:subject><r:Bag><r:li>bands</r:li><r:li>a &amp; b</r:li></r:Bag></dc:subject>
      <ext:LocationShown><r:Bag><r:li r:parseType="Resource"><ext:City>Village</ext:City></r:li>
      </r:Bag></ext:LocationShown>
    </r:Description></r:RDF></x:xmpmeta><?xpacket end="w"?>\0""".encode()


def iptc_block(*more):
    datasets = [(1, 90, b"\x1b%G"), (2, 90, "Köln".encode()), (2, 116, RIGHTS.encode()), *more]
    return b"".join(struct.pack(">BBBH", 0x1C, *name, len(data)) + data for *name, data in datasets)


SOURCE = Metadata(exif_block(), packet(), iptc_block())


def in_every_format(folder, scene, **settings):
    """ExifTool's reading of each kind of picture, with the groups' names dropped too."""
    kinds = {f"a.{format}": {} for format in FORMATS} | {"gain.jpg": {"gain_map": True}}
    kinds |= {f"pq.{format}": {"hdr": True} for format in ("png", "avif", "jxl")}
    for name, options in kinds.items():
        assert written(folder / name, scene, **settings, **options) == []
        assert read_stamp(str(folder / name)).intact
    found = dict(zip(kinds, exiftool(*(folder / name for name in kinds)), strict=True))
    for name, tags in found.items():
        tags |= {key.rpartition(":")[2]: value for key, value in tags.items()}
        assert tags["Validate"][:3] == ("0 1" if "Warning" in tags else "0 0"), name
        assert tags.get("Warning") in (None, NOT_OUR_FAULT.get(name)), name
    return found


def test_every_format_holds_the_credits_and_tells_the_truth(tmp_path):
    scene = small_scene(metadata=SOURCE, pixel_aspect=10 / 11, spherical=True)
    for name, tags in in_every_format(tmp_path, scene).items():
        expected = {
            "Artist": "Ünë",
            "Model": "Camera",
            "DocumentName": "A name",
            "DateTimeOriginal": "2020:01:02 03:04:05",
            "ExposureTime": 0.008,
            "UserComment": "été 1",
            "Composite:GPSLatitude": -10.5,
            "XMP-exif:GPSLongitude": 20.25,
            "Rating": 4,
            "Subject": ["bands", "a & b"],
            "City": "Köln",
            "CopyrightNotice" if name.endswith(("jpg", "tif")) else "Rights": RIGHTS,
            "Description" if name == "a.tif" else "ImageDescription": "A caption",
            "IFD0:Orientation": 1,
            "ExifIFD:ColorSpace": 0xFFFF if name.startswith("pq") else 1,
            "ImageWidth" if name == "a.tif" else "ExifImageWidth": 48,
            "XMP-hdrgm:Version": 1.0 if name == "gain.jpg" else None,
            "XMP-tiff:Orientation": None,
            "SubjectLocation": None,
            "ProjectionType": "equirectangular",
            "FullPanoHeightPixels": 24,
        }
        assert {key: tags.get(key) for key in expected} == expected, name
        assert tags["IFD0:YResolution"] / tags["IFD0:XResolution"] == pytest.approx(10 / 11)
        assert b"Apple" not in (tmp_path / name).read_bytes()


def test_no_gps_removes_the_place_from_all_three(tmp_path):
    found = in_every_format(tmp_path, small_scene(metadata=SOURCE), metadata="no-gps")
    for name, tags in found.items():
        assert (tags["Artist"], tags["Rating"]) == ("Ünë", 4)
        assert not [key for key in tags if "GPS" in key or "Altitude" in key], name
        assert not {"Köln", "Province", "Village"} & set(map(str, tags.values())), name


def test_none_leaves_only_what_describes_the_file():
    assert carry(small_scene(metadata=SOURCE), "jpg", "none") == (Metadata(), [])
    blocks, _ = carry(small_scene(metadata=SOURCE, spherical=True, pixel_aspect=2), "webp", "none")
    assert b"GPano" in blocks.xmp and b"Rating" not in blocks.xmp
    tags = Image.Exif()
    tags.load(blocks.exif)
    assert (tags[Base.XResolution], tags[Base.YResolution]) == (300, 600)
    assert Base.Artist not in tags


def test_long_metadata_is_kept_and_does_not_hide_the_stamp(tmp_path):
    notes = "".join(f"{number} é " for number in range(20_000)).strip()
    keywords = [(2, 25, b"keyword %d" % number + b"." * 50) for number in range(1100)]
    source = Metadata(
        exif_block("<", Copyright="c" * 30_000),
        packet(f"<p:History>{notes}</p:History>"),
        iptc_block(*keywords),
    )
    for name in ("a.jpg", "gain.jpg", "a.png", "a.tif", "a.avif", "a.jxl", "a.webp"):
        assert not written(tmp_path / name, small_scene(metadata=source), gain_map="gain" in name)
        assert read_stamp(str(tmp_path / name)).intact
    for tags in exiftool(*tmp_path.iterdir()):
        assert (tags["XMP-photoshop:History"], tags["XMP-xmp:Rating"]) == (notes, 4)
        assert len(tags["IFD0:Copyright"]) == 30_000
        assert "jpg" not in tags["SourceFile"][-3:] or len(tags["IPTC:Keywords"]) == 1100
    again = read_scene(tmp_path / "gain.jpg", Settings())  # whose notes are in Extended XMP
    blocks, warnings = carry(again, "png", "all")
    assert notes.encode() in blocks.xmp and b"HasExtendedXMP" not in blocks.xmp and not warnings


def test_exif_too_long_for_jpeg_loses_its_longest_field():
    source = Metadata(exif_block(Copyright="c" * 40_000, Make="m" * 30_000))
    blocks, (warning,) = carry(small_scene(metadata=source), "jpg", "all")
    assert "0x8298" in warning and b"m" * 30_000 in blocks.exif


def test_a_block_too_long_for_a_radiance_header_is_left_out(tmp_path):
    source = Metadata(SOURCE.exif, packet(f"<p:History>{'h' * 900_000}</p:History>"))
    data, (warning,) = encode_scene(small_scene(metadata=source), "hdr", STAMP)
    (tmp_path / "a").write_bytes(data)
    assert "XMP was left out" in warning
    assert b"Camera" in carry(read_scene(tmp_path / "a", Settings()), "jpg", "all")[0].exif


def test_a_damaged_tiff_structure_gives_faults_and_no_error():
    data = encode_scene(small_scene(rgb=np.ones((1, 1, 3)), metadata=SOURCE), "tif", b"").data
    outcomes = {bool(tiff.metadata(io.BytesIO(one)).faults) for one in mutations(data, 300)}
    assert outcomes == {True, False}


def test_an_earlier_stamp_is_not_passed_on():
    source = Metadata(
        exif_block(ImageDescription=STAMP.decode()),
        packet(f"<dc:source>{STAMP.decode()}</dc:source>"),
    )
    blocks, _ = carry(small_scene(metadata=source), "png", "all")
    assert b"fingerprint" not in blocks.exif + blocks.xmp


def test_the_attributes_of_an_exr_become_exif(tmp_path):
    attributes = {
        **{"owner": RIGHTS, "capDate": "2004:01:04 18:10:00", "utcOffset": 28800.0},
        **{"cameraMake": "Maker", "expTime": 1 / 125, "aperture": 2.8, "isoSpeed": 400.0},
        **{"longitude": -122.5, "altitude": -3.0, "focus": float("inf"), "latitude": "north"},
    }
    source = write_exr(tmp_path / "a.exr", textured_scene(), **attributes)
    (warning,) = written(tmp_path / "a.jpg", read_scene(source, Settings()))
    assert warning.endswith("unreadable: latitude")
    expected = {
        "IFD0:Copyright": RIGHTS,
        "IFD0:Make": "Maker",
        "Composite:SubSecDateTimeOriginal": "2004:01:04 18:10:00-08:00",
        "ExifIFD:ExposureTime": 0.008,
        "ExifIFD:FNumber": 2.8,
        "ExifIFD:ISO": 400,
        "Composite:GPSLongitude": -122.5,
        "Composite:GPSAltitude": -3,
        "ExifTool:Validate": "0 0 0",
    }
    (tags,) = exiftool(tmp_path / "a.jpg")
    assert {key: tags.get(key) for key in expected} == expected


@pytest.mark.parametrize("format", ["exr", "hdr", "tif"])
def test_a_merged_file_passes_everything_on(tmp_path, format):
    scene = small_scene(metadata=Metadata(exif_block(ImageDescription=""), packet(), iptc_block()))
    (tmp_path / "a").write_bytes(encode_scene(scene, format, STAMP).data)
    assert carry(read_scene(tmp_path / "a", Settings()), "jpg", "all") == carry(scene, "jpg", "all")


@pytest.mark.parametrize(
    ("height", "expected"), [(240, ["48", "192", "96", "12"]), (100, [None] * 4)]
)
def test_a_partial_panorama_is_rescaled_or_untagged(height, expected):
    sizes = {"CroppedAreaImageWidth": 480, "FullPanoWidth": 1920, "FullPanoHeight": 960}
    sizes |= {"CroppedAreaLeft": 120, "CroppedAreaTop": 300, "CroppedAreaImageHeight": height}
    stated = " ".join(f'pano:{name}Pixels="{size}"' for name, size in sizes.items())
    blocks, _ = carry(small_scene(metadata=Metadata(xmp=packet("", stated))), "jpg", "all")
    assert [xmp.parse(blocks.xmp).get(f"GPano:{name}Pixels") for name in sizes][:4] == expected


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (packet()[:-200], "damaged"),
        (packet("<dc:a>" * 40 + "</dc:a>" * 40), "nested"),
        (packet("<dc:a/>" * 100_001), "elements"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (b" " * (9 << 20), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_xmp_costs_only_the_xmp(bad, cause):
    blocks, (warning,) = carry(small_scene(metadata=Metadata(SOURCE.exif, bad)), "jpg", "all")
    assert cause in warning and not blocks.xmp and b"Camera" in blocks.exif


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig", "cp1252"])
def test_xmp_in_other_encodings(encoding):
    text = packet("", 'p:Credit="é"').decode().replace("\ufeff", "")
    assert xmp.parse(text.encode(encoding)).get("photoshop:Credit") == "é"


@pytest.mark.parametrize("block", ["exif", "xmp", "iptc"])
def test_damage_never_raises_and_never_spoils_what_is_written(block):
    scene, outcomes = small_scene(rgb=np.ones((2, 2, 3), np.float32)), set()
    for mutant in mutations(getattr(SOURCE, block), 400):
        scene.metadata = Metadata(**{block: mutant})
        blocks, warnings = carry(scene, "png", "all")
        outcomes.add(bool(warnings))
        assert not (blocks.exif and exif.parse(blocks.exif).damaged)
        assert not blocks.xmp or xmp.parse(blocks.xmp).properties
        encode_scene(scene, "hdr", STAMP)
    assert outcomes == {True, False}


def test_real_credits_reach_every_format(tmp_path):
    source = real("data/awkward/credits.tif")
    (original,) = exiftool(source)
    names = ["IFD0:Artist", "IFD0:Copyright", "IFD0:Model", "ExifIFD:DateTimeOriginal"]
    names += ["GPS:GPSLatitude", "XMP-xmp:Rating", "XMP-dc:Subject"]
    for tags in in_every_format(tmp_path, read_scene(source, Settings())).values():
        assert [tags[name] for name in names] == [original[name] for name in names]


@pytest.mark.parametrize(
    ("namespace", "name", "value"),
    [
        ("http://www.georss.org/georss", "point", "12.3 65.4"),
        ("http://www.w3.org/2003/01/geo/wgs84_pos#", "alt", "65.4"),
        ("http://www.opengis.net/gml", "pos", "12.3 65.4"),
        ("urn:any:", "Where", "12.3456, -65.4321"),
        ("urn:any:", "Spot", "+12.3456+065.4321+12.0/"),
        ("urn:any:", "Link", "geo:12.3456,65.4321;u=5"),
        ("urn:any:", "Taken", "65,25.926E"),
        ("urn:any:", "verbatimCoordinates", "near 65"),
    ],
)
def test_no_gps_drops_coordinates_in_any_namespace(namespace, name, value):
    place = f'<g:{name} xmlns:g="{namespace}">{value}</g:{name}>'
    nested = f'<k:K xmlns:k="urn:k:" r:parseType="Resource"><k:n>1.5 2.5</k:n>{place}</k:K>'
    scene = small_scene(metadata=Metadata(xmp=packet(place + nested)))
    assert carry(scene, "jpg", "all")[0].xmp.count(value.encode()) == 2
    pruned = carry(scene, "jpg", "no-gps")[0].xmp
    assert value.encode() not in pruned and b"1.5 2.5" in pruned
