"""Imports every module of the installed package, and checks that it is not the checkout's."""

import importlib
import importlib.util
import pkgutil
import sys

import lastpassage

if not lastpassage.__file__.startswith(sys.prefix):
    sys.exit(f"lastpassage was imported from {lastpassage.__file__}, not from the new environment")
if leaked := [name for name in ("flows", "tasks", "warehouse") if importlib.util.find_spec(name)]:
    sys.exit(f"the package installs bare top-level names: {leaked}")
names = [module.name for module in pkgutil.walk_packages(lastpassage.__path__, "lastpassage.")]
for name in names:
    importlib.import_module(name)
print(f"Imported {len(names)} modules.")
