import hashlib
import zlib
from pathlib import Path

import numpy as np
import pytest

from hdrtm_cli import read_hdr, tone_map
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import FileError
from hdrtm_cli.research.codec import container, encoder, model
from inline import hdrtm, refusal
from support import SAMPLES, mutations, psnr, read_png, textured_scene

VERSION_1 = Path(__file__).with_name("version1.hsc")


def picture(height, width):
    return np.rint(255 * tone_map(textured_scene(height, width))).astype(np.uint8)


def decode(data):
    return model.reconstruct(container.unpack(data, Settings()))


def resealed(data):
    return data[:-4] + zlib.crc32(data[:-4]).to_bytes(4, "little")


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (17, 3), (50, 67)])
def test_the_decoder_reproduces_the_encoders_picture_exactly(shape):
    analysis = encoder.analyse(picture(*shape))
    for qp, normalise in [(4, True), (28, True), (28, False), (51, True)]:
        coded = encoder.quantise(analysis, qp, normalise)
        decoded = decode(container.pack(coded))
        assert decoded.shape == (*shape, 3)
        assert np.array_equal(decoded, model.reconstruct(coded))


@pytest.mark.parametrize("colour", [(0, 0, 0), (255, 255, 255), (200, 30, 90)])
def test_flat_colours_come_back(colour):
    pixels = np.full((20, 20, 3), colour, np.uint8)
    decoded = decode(container.pack(encoder.quantise(encoder.analyse(pixels), 16)))
    assert np.abs(decoded.astype(int) - pixels).max() <= 1


def test_a_higher_qp_costs_quality_and_saves_bytes():
    pixels = np.rint(255 * tone_map(read_hdr(SAMPLES / "sunlit_room.exr", max_size=300)))
    analysis = encoder.analyse(pixels)
    files = [container.pack(encoder.quantise(analysis, qp)) for qp in (22, 34, 46)]
    qualities = [psnr(decode(data), pixels, 255) for data in files]
    assert len(files[0]) > len(files[1]) > len(files[2])
    assert qualities[0] > qualities[1] > qualities[2] and qualities[0] > 30


def test_normalisation_gives_faint_patches_finer_steps():
    offsets = encoder.divisive_offsets(np.repeat([[0.0], [100], [200], [300]], 8, axis=1), 28)
    assert offsets.tolist() == [-12, -4, 2, 6]  # 6·log₂ of 0, ⅔, 1⅓ and 2, limited


def test_a_version_1_file_decodes_as_it_always_did():
    pixels = decode(VERSION_1.read_bytes())
    assert pixels.shape == (43, 64, 3)
    assert hashlib.sha256(pixels.tobytes()).hexdigest()[:16] == "42461ed27b0cb011"


def test_damage_is_refused_and_never_crashes_the_reader():
    data, outcomes = VERSION_1.read_bytes(), set()
    for mutant in [*mutations(data, 600), data[:18] + b"\4" + data[19:]]:  # the last has another QP
        if mutant != data:
            with pytest.raises(FileError):
                decode(mutant)
        try:  # with its checksum mended, the damage reaches the entropy decoder
            outcomes.add(decode(resealed(mutant)).dtype.name)
        except FileError:
            outcomes.add("refused")
    assert outcomes == {"uint8", "refused"}


@pytest.mark.parametrize(
    ("at", "patch", "message"),
    [(8, b"\2", "newer"), (10, b"\xff" * 8, "megapixels"), (0, b"?", "not a file of")],
)
def test_the_command_says_why_it_refuses(tmp_path, at, patch, message):
    data = VERSION_1.read_bytes()
    (tmp_path / "bad").write_bytes(resealed(data[:at] + patch + data[at + len(patch) :]))
    assert message in refusal("codec", "decode", tmp_path / "bad", "-o", tmp_path / "out.png")


def test_decoding_refuses_a_setting_that_it_would_ignore(tmp_path):
    command = "codec", "decode", VERSION_1, "-o", tmp_path / "a.png", "--set", "bit_depth=16"
    assert "only the settings" in refusal(*command, status=2)


def test_the_commands_round_trip(tmp_path):
    scene = SAMPLES / "lamplight.hdr", "-c", "plus", "--max-size", 201
    hdrtm("map", *scene, "-o", tmp_path / "direct.png")
    for name, flags in {"dnt": [], "anchor": ["--no-dnt"]}.items():
        hdrtm("codec", "encode", *scene, "-o", tmp_path / name, "--qp", 22, *flags)
        hdrtm("codec", "decode", tmp_path / name, "-o", tmp_path / "back.png")
        assert psnr(read_png(tmp_path / "back.png"), read_png(tmp_path / "direct.png"), 255) > 30
        offsets = container.unpack((tmp_path / name).read_bytes(), Settings()).delta_qp
        assert offsets.any() == (name == "dnt")
