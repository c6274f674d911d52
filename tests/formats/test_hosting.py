"""What a program that imports hdrtm may expect: its streams and its forks are left alone."""

import os
import subprocess
import sys

import pytest

import makers as make
from support import textured_scene, write_exr


def output_of(program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
def test_a_forked_child_can_read_what_its_parent_has_read(tmp_path):
    scene = textured_scene(600, 600)
    (tmp_path / "a.dng").write_bytes(make.dng(scene / 400))
    program = """
import multiprocessing, sys, hdrtm
def size(path):
    hdrtm.save(path + ".exr", light := hdrtm.read_hdr(path))
    return len(light)
print([size(path) for path in sys.argv[1:]])
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map_async(size, sys.argv[1:]).get(30))
"""
    paths = write_exr(tmp_path / "a.exr", scene), tmp_path / "a.dng"
    assert output_of(program, *paths).splitlines() == ["[600, 600]"] * 2


def test_other_threads_output_arrives_while_a_file_is_read(tmp_path):
    program = """
import os, sys, threading, time, hdrtm
def talk():
    for line in range(200):
        print(line, flush=True) if line % 2 else os.write(1, b"%d\\n" % line)
        time.sleep(0.001)
hdrtm.read_hdr(sys.argv[1])
(talker := threading.Thread(target=talk)).start()
while talker.is_alive():
    hdrtm.read_hdr(sys.argv[1])
"""
    path = write_exr(tmp_path / "a.exr", textured_scene(300, 300))
    assert output_of(program, path).split() == [*map(str, range(200))]
