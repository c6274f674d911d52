"""JPEG XR, in which Windows and Xbox save HDR screenshots."""
