"""Reading MPS files, and finding their networks."""

import gzip
import json

import highspy
import numpy as np
import pytest
import scipy.sparse as sparse

import netpivot
from netpivot.instances.facts import is_exact, origin
from netpivot.instances.formats.mps_syntax import read_program
from tests.commands import netpivot_command
from tests.oracle import constrained_network, highs_answer, linear_program, make_program, random_network, run_highs

TRANSPORT = """NAME ship
ROWS
 N cost
 L mill
 L kiln
 G town
 G port
COLUMNS
 mt cost 4 mill 1
 mt town 1
 mp cost 6 mill 1
 mp port 1
 kt cost 5 kiln 1
 kt town 1
 kp cost 3 kiln 1
 kp port 1
RHS
 rhs mill 20 kiln 15
 rhs town 22 port 10
ENDATA
"""
FIXED = """NAME          WITH SPACES
ROWS
 N  THE COST
 E  ROW 1
 G  ROW 2
COLUMNS
    COL 1     THE COST            1.   ROW 1               1.
              ROW 2            1.D+0
    COL 2     THE COST            2.   ROW 1               1.
RHS
              ROW 1               8.   ROW 2               1.
RANGES
    SET 1     ROW 2               4.
BOUNDS
 UP           COL 2               9.
ENDATA
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "x.mps").write_text(text)
        return netpivot.read(tmp_path / "x.mps", **options)

    return from_text


def values(solution):
    table = solution.arc_table()
    return dict(zip(table["column"], table["value"].tolist(), strict=True))


def require_optimal_in_the_files_terms(program, solution):
    """The tables by column and by row prove the optimum, with no help from the network."""
    columns, rows, count = solution.arc_table(), solution.node_table(), len(program.cost)
    matrix = sparse.csr_array((program.value, (program.row, program.column)), (len(program.low), count))
    x, y, reduced = columns["value"][:count], rows["price"], columns["reduced_cost"][:count]
    assert (columns["column"][:count].tolist(), rows["row"].tolist()) == (program.column_names, program.row_names)
    assert program.cost @ x + program.constant == pytest.approx(solution.objective, rel=1e-9, abs=1e-9)
    small, cheap = 1e-8 * (1 + np.abs(x).max()), 1e-8 * (1 + np.abs(program.cost).max() + np.abs(y).max(initial=0))
    assert rows["activity"] == pytest.approx(matrix @ x, abs=small)
    assert reduced == pytest.approx(program.cost - y @ matrix, abs=cheap)
    for level, low, high, price in (
        (x, program.lower, program.upper, reduced),
        (matrix @ x, program.low, program.high, y),
    ):
        price = price * (1 if program.sense == "min" else -1)
        assert (level >= low - small).all() and (level <= high + small).all()
        assert (level <= low + small)[price > cheap].all() and (level >= high - small)[price < -cheap].all()


def write_with_highs(program, path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(program)
    highs.writeModel(str(path))


def test_a_transport_problem_is_a_pure_network(read):
    solution = netpivot.solve(network := read(TRANSPORT))
    assert is_exact(network) and network.node_names == ("mill", "kiln", "town", "port")
    assert solution.objective == 120 and values(solution) == {"mt": 20, "mp": 0, "kt": 2, "kp": 10}
    assert solution.node_table()["price"].tolist() == [-1, 0, 5, 3]


def test_fixed_format_with_spaces_in_names(read):
    assert values(netpivot.solve(read(FIXED))) == {"COL 1": 5, "COL 2": 3}


def test_packed_and_found_by_content(tmp_path):
    (tmp_path / "model").write_bytes(gzip.compress(TRANSPORT.replace("\n", "\r\n").encode()))
    assert netpivot.solve(netpivot.read(tmp_path / "model")).objective == 120


@pytest.mark.parametrize(
    "heading",
    ["NAME\nOBJSENSE\n    MAX\n", "NAME\nOBJSENSE MAXIMIZE\n", "OBJSENSE\nMAX\nNAME x\n", "*SENSE:Maximize\nNAME\n"],
)
def test_the_sense_and_the_constant(heading, read):
    network = read(TRANSPORT.replace("NAME ship\n", heading).replace("ENDATA", " rhs cost -1000\nENDATA"))
    assert network.sense == "max" and netpivot.solve(network).objective == 1000 + 10 * 4 + 10 * 6 + 15 * 5 + 3 * 2


@pytest.mark.parametrize(
    ("bounds", "least", "most"),
    [
        ("UP b x 4", 0, 4), ("LO b x -2", -2, 50), ("FX b x 3", 3, 3), ("FR b x", -50, 50), ("MI b x", -50, 50),
        ("UP b x 4\n PL b x", 0, 50), ("BV b x", 0, 1), ("BV x", 0, 1), ("LI b x 2\n UI b x 7", 2, 7),
        ("UP b x -4", -50, -4), ("LO b x 2\n SC b x 6", 0, 6), ("UP x 4", 0, 4),
        ("UP b x 1e30\n LO b x -1e30", -50, 50), ("UP b x 4\n UP other x 2", 0, 4),
    ],
)  # fmt: skip
def test_every_type_of_bound(bounds, least, most, read):
    text = f"ROWS\n N c\n L r\nCOLUMNS\n x c 1 r 1\nRHS\n s r 50\nRANGES\n s r 100\nBOUNDS\n {bounds}\nENDATA"
    assert [netpivot.solve(read(text, relax=True, sense=sense)).objective for sense in ("min", "max")] == [least, most]


@pytest.mark.parametrize(
    ("kind", "width", "ends"),
    [("L", 3, [7, 10]), ("L", -3, [7, 10]), ("G", -3, [10, 13]), ("E", 3, [10, 13]), ("E", -3, [7, 10])],
)
def test_ranges(kind, width, ends, read):
    text = f"ROWS\n N c\n {kind} r\nCOLUMNS\n x c 1 r 1\n y c 1 r 1\nRHS\n s r 10\nRANGES\n s r {width}\nENDATA"
    assert [netpivot.solve(read(text, sense=sense)).objective for sense in ("min", "max")] == ends


def test_a_scaled_and_reflected_network_is_found_pure(tmp_path):
    network, rng = netpivot.generate("netgen-8:8a"), np.random.default_rng(0)
    program, scale = linear_program(network), rng.choice([-4, -1, 1, 2, 3], network.num_nodes)
    program.a_matrix_.value_ = program.a_matrix_.value_ * scale[program.a_matrix_.index_]
    program.row_lower_ = program.row_upper_ = network.supply * scale
    write_with_highs(program, tmp_path / "x.mps")
    found = netpivot.read(tmp_path / "x.mps")
    assert is_exact(found) and netpivot.solve(found).objective == netpivot.solve(network).objective


def test_budgets_ties_and_bounds_leave_the_network_whole(tmp_path):
    network = netpivot.generate("netgen-8:8a")
    arcs, sets = network.num_arcs, np.full(network.num_arcs, -1)
    sets[[5, 900, 1700]] = 0
    weights = np.vstack([np.ones(arcs), np.arange(arcs) % 7, np.arange(arcs) == 3])
    netpivot.write(
        network.replace(equal_set=sets, side=netpivot.SideConstraints(weights, ["==", "<=", "<="], 1e6)),
        tmp_path / "x.mps",
    )
    counts = origin(netpivot.read(tmp_path / "x.mps")).model.counts()
    assert counts == {"node": 256, "side constraint": 2, "bound": 1, "tie": 3, "repeat": 0, "free": 0}


def test_a_range_written_as_two_rows_is_one_node(read):
    """As Pyomo writes it. The price goes to the row that binds."""
    text = WHOLE.replace(" G town", " L least\n G town").replace("ENDATA", "RHS\n rhs least -28\nENDATA")
    text = text.replace(" kt town 1", " kt town 1 least -2").replace(" kp port 1", " kp port 1 least -2")
    rows = (solution := netpivot.solve(read(text))).node_table()
    assert solution.objective == 122 and rows["role"].tolist() == ["node", "node", "repeat", "node", "node"]
    assert rows["price"].tolist() == [0, 0, -0.5, 4, 2]


def test_our_exports_come_back(tmp_path):
    for seed in range(150):
        network = (
            constrained_network(seed) if seed % 2 else random_network(seed, gains=seed % 4, sets=True, side=seed % 3)
        )
        netpivot.write(network, tmp_path / "x.mps")
        solution, (status, objective) = netpivot.solve(netpivot.read(tmp_path / "x.mps")), highs_answer(network)
        assert solution.status == status and netpivot.verify(solution.network, solution), seed
        if objective is not None:
            assert solution.objective == pytest.approx(objective * (1 if network.sense == "min" else -1), abs=1e-7)
            require_optimal_in_the_files_terms(read_program(tmp_path / "x.mps"), solution)


def test_any_linear_program(tmp_path):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        rows, columns = rng.integers(1, 14, 2)
        matrix = rng.choice([-2, -1, -1, 0.5, 1, 1, 3], (rows, columns)) * (
            rng.random((rows, columns)) < rng.choice([0.15, 0.3, 0.7])
        )
        matrix[-1] = matrix[0] * rng.choice([1, -1, 2]) if seed % 4 == 0 else matrix[-1]
        x = rng.integers(-1, 3, columns) * (seed % 3 > 0)
        low, high = (matrix @ x + sign * rng.choice([0, 0, 0, 2, np.inf], rows) for sign in (-1, 1))
        lower, upper = (x + sign * rng.choice([0, 1, 4, 9], columns) for sign in (-1, 1))
        low[np.isinf(low) & np.isinf(high)] = -9e3
        program = make_program(rng.integers(-3, 4, columns) + 0.5, lower, upper, matrix, low, high)
        program.offset_, program.sense_ = (
            seed % 5,
            highspy.ObjSense.kMaximize if seed % 2 else highspy.ObjSense.kMinimize,
        )
        write_with_highs(program, tmp_path / "x.mps")
        netpivot.write(netpivot.read(tmp_path / "x.mps"), tmp_path / "x.npz")
        solution = netpivot.solve(netpivot.read(tmp_path / "x.npz"))
        assert solution.objective == pytest.approx(run_highs(program)[1], abs=1e-7), seed
        require_optimal_in_the_files_terms(read_program(tmp_path / "x.mps"), solution)


WHOLE = TRANSPORT.replace("COLUMNS\n", "COLUMNS\n M 'MARKER' 'INTORG'\n").replace(
    "ENDATA", "BOUNDS\n" + "".join(f" PL b {name}\n" for name in ("mt", "mp", "kt", "kp")) + "ENDATA"
)


def test_integer_columns_in_a_pure_network_with_whole_data(read):
    assert netpivot.solve(read(WHOLE)).objective == 120


@pytest.mark.parametrize(
    ("old", "new"),
    [("town 22", "town 22.5"), ("mt town 1", "mt town 2"), ("PL b mt", "UP b mt 7.5"),
     ("4 mill 1\n mt town 1", "4 mill 2\n mt town 2")],
)  # fmt: skip
def test_other_integer_models_are_searched_or_relaxed(old, new, read):
    whole, relaxed = (netpivot.solve(read(WHOLE.replace(old, new), relax=own), gap=0) for own in (False, True))
    values = whole.arc_table()["value"]
    assert whole.network.integer.any() and (values == np.rint(values)).all() and whole.objective >= relaxed.objective


@pytest.mark.parametrize(("needed", "whole", "relaxed"), [(0, 0, 0), (1, 3, 1), (4, 8, 4), (12, 14, 14)])
def test_a_semi_continuous_column_is_zero_or_within_its_bounds(needed, whole, relaxed, read):
    text = "NAME\nROWS\n N cost\n G need\nCOLUMNS\n big cost 1 need 1\n small cost 3 need 1\n"
    text += f"RHS\n r need {needed}\nBOUNDS\n LO b big 8\n SC b big 11\nENDATA\n"
    assert [netpivot.solve(read(text, relax=own)).objective for own in (False, True)] == pytest.approx([whole, relaxed])
    with pytest.raises(netpivot.InputError, match="'big' is semi-continuous, and so needs finite bounds"):
        read(text.replace("big 11", "big 1e30"))


def test_little_network_gets_a_notice(tmp_path, read, caplog):
    matrix = np.random.default_rng(0).random((12, 9))
    write_with_highs(
        make_program(-np.ones(9), np.zeros(9), np.ones(9), matrix, np.full(12, -np.inf), np.ones(12)),
        tmp_path / "y.mps",
    )
    read(TRANSPORT)
    assert "general" not in caplog.text
    netpivot.read(tmp_path / "y.mps")
    assert "10 of its 12 rows are side constraints, so a general LP solver will do better" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" L kiln", " X kiln", "line 5: a row needs its type"),
        (" L kiln", " L mill", "line 5: there are two rows named 'mill'"),
        ("mt town 1", "mt tonw 1", "line 10: there is no row 'tonw'"),
        ("mt town 1", "mt town one", "line 10: 'one' is not a number"),
        ("mt town 1", "mt town nan", "line 10: 'nan' is not a number"),
        ("mt town 1", "mt town 1e400", "line 10: 1e400 is too large"),
        ("mt town 1", "mt town", "line 10: a line of COLUMNS needs"),
        ("mt town 1", "mt mill 1", "line 10: column 'mt' has a second entry in row 'mill'"),
        ("port 10", "mill 10", "line 19: row 'mill' is given twice"),
        ("port 10", "port 1e30", "line 19: row 'port' cannot reach 1e30"),
        ("RHS", "RHSS", "line 17: 'RHSS' is not a section"),
        ("ENDATA\n", "", "line 19: the file ends without ENDATA"),
        ("ENDATA", "QUADOBJ\n mt mt 1\nENDATA", "line 20: it has a QUADOBJ section"),
        ("ENDATA", "BOUNDS\n XX b mt 1\nENDATA", "line 21: 'XX' is not a type of bound"),
        ("ENDATA", "BOUNDS\n UP b MT 1\nENDATA", "line 21: there is no column 'MT' .* did you mean 'mt'"),
        ("ENDATA", "BOUNDS\n UP b mt\nENDATA", "line 21: a bound UP needs"),
        ("ENDATA", "BOUNDS\n UP b mt 1\n LO b mt 2\nENDATA", "line 22: column 'mt' has no value from 2 to 1"),
        ("ROWS", "OBJSENSE\n UP\nROWS", "line 3: the objective's sense must be MIN or MAX"),
    ],
)
def test_faults_name_their_line(old, new, message, read):
    with pytest.raises(netpivot.InputError, match=f"x.mps: {message}"):
        read(TRANSPORT.replace(old, new))


def test_a_fault_in_a_fixed_file_is_not_blamed_on_its_spaces(read):
    with pytest.raises(netpivot.InputError, match="line 11: 'x' is not a number"):
        read(FIXED.replace("8.", " x"))


def test_damage_never_crashes(read):
    rng = np.random.default_rng(0)
    outcomes = set()
    for _ in range(600):
        words = rng.choice([WHOLE, FIXED]).replace("\n", " \n").split(" ")
        words[rng.integers(len(words))] = rng.choice([*words, "1e99", "-1e-300", "$", "'MARKER'", "1e25"])
        try:
            outcomes.add(type(read(" ".join(words), relax=True)))
        except netpivot.InputError as error:
            outcomes.add(type(error))
    assert outcomes == {netpivot.Network, netpivot.InputError}


def test_from_the_command_line(tmp_path):
    (tmp_path / "x.mps").write_text(WHOLE.replace("town 22", "town 22.5"))
    assert json.loads(netpivot_command("solve", "x.mps", "--json", cwd=tmp_path).stdout)["objective"] == 125
    found = json.loads(netpivot_command("info", "x.mps", "--relax", "--json", cwd=tmp_path).stdout)
    assert (found["rows"], found["node_rows"], found["reflected_rows"], found["side_rows"]) == (4, 4, 2, 0)
    for out in ("out.csv", "out.json"):
        solved = netpivot_command("solve", "x.mps", "--relax", "--out", out, "--plot", "x.png", cwd=tmp_path)
        assert ["kt", "2.5", "5"] in [line.split() for line in solved.stdout.splitlines()], solved.stderr
        assert netpivot_command("verify", "x.mps", out, "--relax", cwd=tmp_path).stdout == "verified: optimal 122.5\n"
    assert "town,node,22.5,5" in (tmp_path / "out.nodes.csv").read_text()
