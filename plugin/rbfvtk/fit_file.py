"""Saved fits: rbfcore's archive, with one more member that says where a flat cloud lay."""

import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path

import numpy as np

import rbfcore
from rbfcore import InputError
from rbfcore.frontend import check_writable, is_saved_fit, option, replacing

from . import ranks
from .fitted import Fitted, findings_of, methods_of
from .layout import Layout

EXTENSION = ".rbf"
MEMBER = "rbfvtk.json"


def check_name(path: str) -> None:
    """Refuses, before the fit, a file that cannot be written or that holds particles."""
    # The extension also keeps a slip of the hand from replacing the particles.
    if Path(path).suffix != EXTENSION:
        raise InputError(
            f"{option('save_fit')} has the wrong ending: give a name that ends in {EXTENSION}, "
            f"instead of {path!r}."
        )
    with ranks.team() as team:
        if team.rank == 0:
            check_writable(path)
            if rbfcore.can_read(path) and not is_saved_fit(path):
                raise InputError(
                    f"{option('save_fit')} would replace a file of particles: give another name. "
                    f"The file is {path}."
                )


def write_fit(fitted: Fitted, path: str) -> None:
    record = asdict(fitted.layout) | {"bounds": fitted.bounds.tolist(), "findings": fitted.findings}
    if fitted.quantiles is not None:
        record["quantiles"] = fitted.quantiles.tolist()
    with replacing(path) as temporary:
        fitted.fit.save(temporary)
        with zipfile.ZipFile(temporary, "a") as archive:
            archive.writestr(MEMBER, json.dumps(record))


def read_fit(path: str) -> Fitted:
    fit = rbfcore.load(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if MEMBER in archive.namelist():
                record = json.loads(archive.read(MEMBER))
                layout = Layout(record["axes"], record["components"])
                bounds, ends = np.reshape(record["bounds"], (2, 3)), record.get("quantiles")
                quantiles = None if ends is None else np.reshape(ends, (-1, 3))
                return Fitted(fit, layout, bounds, methods_of(fit) | record["findings"], quantiles)
    except (ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"The file is damaged: save the fit again. It is {path} ({error})."
        ) from None
    return _along_first_axes(fit, path)


def _along_first_axes(fit: rbfcore.Statistics | rbfcore.Field, path: str) -> Fitted:
    """For a fit that the library saved."""
    mean = fit.mean if isinstance(fit, rbfcore.Statistics) else fit
    dimension, components = fit.bounds.shape[1], mean(fit.bounds[0]).size
    if mean.rank != 1 or not dimension <= components <= 3:
        raise InputError(
            f"The fit is no velocity along all axes: open it with rbfcore.load. {path} holds "
            f"{mean!r}."
        )
    layout = Layout(list(range(dimension)), list(range(components)))
    bounds = np.pad(fit.bounds, [(0, 0), (0, 3 - dimension)])
    findings = findings_of(fit, layout) | {"SamplesDropped": fit.summary.dropped}
    return Fitted(fit, layout, bounds, findings)
