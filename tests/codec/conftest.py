from importlib.util import find_spec

collect_ignore = [] if find_spec("constriction") else ["test_codec.py"]
