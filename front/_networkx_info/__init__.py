"""What NetworkX asks of its backends whenever it is imported.

This installs as a package of its own, `_netpivot_networkx`, so that answering imports nothing of netpivot.
"""

FUNCTIONS = (
    "gomory_hu_tree",
    "max_flow_min_cost",
    "maximum_flow",
    "maximum_flow_value",
    "min_cost_flow",
    "min_cost_flow_cost",
    "minimum_cut",
    "minimum_cut_value",
    "network_simplex",
)


def get_info() -> dict[str, object]:
    return {
        "backend_name": "netpivot",
        "project": "netpivot",
        "package": "netpivot",
        "short_summary": "Compiled minimum-cost flow, maximum flow and cut trees.",
        "functions": {name: {} for name in FUNCTIONS},
    }
