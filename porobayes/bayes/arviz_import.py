"""Imports ArviZ, which nutpie does too, so that it neither warns nor fails."""

import tempfile
import warnings
from importlib import import_module
from types import ModuleType

import platformdirs


def import_arviz() -> ModuleType:
    """ArviZ 0.23 announces its successor, and writes a note of that under the home folder."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return import_module("arviz")
        except OSError:
            usual = platformdirs.user_cache_dir
            with tempfile.TemporaryDirectory() as scratch:
                platformdirs.user_cache_dir = lambda *names, **options: scratch
                try:
                    return import_module("arviz")
                finally:
                    platformdirs.user_cache_dir = usual
