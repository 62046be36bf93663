"""Reads the files that analysts have."""

from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.finding import find_files
from lastpassage.sources.files.reader import read_file, read_files
from lastpassage.sources.files.reading import Reading, Skip

__all__ = ["FileSettings", "ReadOptions", "Reading", "Skip", "find_files", "read_file", "read_files"]
