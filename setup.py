"""Declares the C extensions; everything else is in pyproject.toml."""

from setuptools import setup

setup(
    cffi_modules=[
        "edge/fademon_edge/native_build.py:kernels",
        "edge/fademon_edge/native_build.py:board",
    ]
)
