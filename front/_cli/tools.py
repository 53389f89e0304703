"""`generate`, `convert`, `info` and `compile`."""

import platform
from pathlib import Path
from typing import Annotated, Any

import typer

import netpivot
from netpivot._cli import common

Target = Annotated[Path, typer.Argument(metavar="OUT", help="The file to write; its extension sets the format.")]
Format = Annotated[str | None, typer.Option(metavar="NAME", help="min, max, asn, efpgn, calvin, table, npz or mps.")]


def generate(
    name: Annotated[str, typer.Argument(help="Such as netgen-8:12a; `netpivot info` lists the families.")],
    out: Target,
    format: Format = None,
) -> None:
    """Write a generated instance to a file."""
    netpivot.write(netpivot.generate(name), out, format=format)


def convert(
    file: common.File,
    out: Target,
    nodes: common.Nodes = None,
    side: common.Side = None,
    column: common.Column = None,
    decimal: common.Decimal = None,
    maximize: common.Maximize = False,
    origin: common.Origin = None,
    relax: common.Relax = False,
    trips: common.Trips = None,
    format: Format = None,
) -> None:
    """Write a network in another format. Whatever that format cannot hold is refused, not dropped."""
    common.require_distinct(out, file, nodes, trips, *side or [])
    netpivot.write(common.load(file, nodes, side, column, decimal, maximize, origin, relax, trips), out, format=format)


def info(
    file: Annotated[str | None, typer.Argument(metavar="[FILE]", help="A network to describe instead.")] = None,
    nodes: common.Nodes = None,
    side: common.Side = None,
    column: common.Column = None,
    decimal: common.Decimal = None,
    maximize: common.Maximize = False,
    origin: common.Origin = None,
    relax: common.Relax = False,
    trips: common.Trips = None,
    json: common.Json = False,
    check_gpu: Annotated[bool, typer.Option("--check-gpu", help="Solve a few instances on both devices.")] = False,
) -> None:
    """What this installation will use and why, or what a network holds."""
    if check_gpu:
        if file is not None:
            raise netpivot.InputError("--check-gpu takes no file")
        _check_gpu(json)
    options = nodes, side, column, decimal, maximize, origin, relax, trips
    fields = _installation() if file is None else _description(common.load(file, *options))
    if json:
        common.print_json({"status": "ok", "objective": None} | fields)
    else:
        common.print_fields({name.replace("_", " "): value for name, value in fields.items()})


def _check_gpu(json: bool) -> None:
    from netpivot._trials import compare_devices
    from netpivot.engine.core.control import gpu_status

    works, reason = gpu_status()
    rows = list(compare_devices()) if works else []
    is_good = works and all(row["agree"] for row in rows)
    if json:
        common.print_json({"status": "ok" if is_good else "error", "objective": None, "gpu": reason, "checks": rows})
    else:
        verdict = "the GPU and the CPU agree" if is_good else "do not use this GPU" if works else "nothing to check"
        common.print_fields({"gpu": reason, "verdict": verdict})
        if rows:
            common.print_table({name: [row[name] for row in rows] for name in rows[0]})
    raise typer.Exit(0 if is_good else common.FAILURE)


def compile() -> None:
    """Compile everything now, so that no later run waits for it. This is for building a container image."""
    from netpivot._trials import compile_everything
    from netpivot.kernels.code_cache import writable_folder

    if (folder := writable_folder()) is None:
        raise netpivot.InputError("there is no folder to keep the code in; set NUMBA_CACHE_DIR to one that is writable")
    for part in compile_everything():
        print(f"{part}: ready", flush=True)
    print(f"The code is in {folder}")


def _description(network: Any) -> dict[str, Any]:
    from netpivot.instances.facts import is_exact, origin, traits
    from netpivot.instances.model import CONSTANT, NODE

    if isinstance(network, netpivot.MultiCommodity):
        from netpivot.instances.commodities.network import commodity_traits

        sizes = {"nodes": network.num_nodes, "arcs": network.num_arcs, "commodities": network.num_commodities}
        return sizes | {"kind": ", ".join(commodity_traits(network)[3:])}
    arithmetic = "exact integers" if is_exact(network) else "floating point"
    fields = {
        "nodes": network.num_nodes,
        "arcs": network.num_arcs,
        "kind": ", ".join(traits(network)[2:]),
        "arithmetic": arithmetic,
    }
    if isinstance(network.side, netpivot.SideConstraints):
        fields["side_constraints"] = len(network.side)
    if (model := origin(network).model) is not None:
        fields |= {"columns": len(model.column_names) - (CONSTANT in model.column_names[-1:]), "rows": len(model.role)}
        fields |= {f"{role}_rows".replace(" constraint", ""): count for role, count in model.counts().items()}
        fields["reflected_rows"] = int((model.row_scale[model.role == NODE] < 0).sum())
    return fields


def _installation() -> dict[str, Any]:
    from importlib.metadata import version

    from netpivot import instances
    from netpivot.engine.core.control import core_count, gpu_status
    from netpivot.instances.generators.names import FAMILIES
    from netpivot.instances.limits import machine_memory
    from netpivot.kernels.code_cache import cache_folders

    works, reason = gpu_status()
    return {
        "netpivot": netpivot.__version__,
        "python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "numba", "distributed")},
        "cores": core_count(),
        "memory": f"{machine_memory() / 2**30:.1f} GiB",
        "device": "gpu" if works else "cpu",
        "device_reason": f"{reason} takes the work that is forecast to repay it" if works else reason,
        "compiled_code": ", or else ".join(map(str, cache_folders())),
        "generators": ", ".join([*FAMILIES, "planted-10", "planted-50"]),
        "examples": str(Path(instances.__file__).with_name("examples")),
    }
